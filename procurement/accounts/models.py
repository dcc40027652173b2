from datetime import datetime
from typing import Any, Self, TypeVar

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.urls import reverse

from procurement.wording import ENGINE_NAMES

M = TypeVar("M", bound=models.Model)


class Role(models.TextChoices):
    BUYER = "buyer"
    APPROVER = "approver"
    AUDITOR = "auditor"
    ADMIN = "admin"


class User(AbstractUser):
    # The database counts these. Sessions are signed with the count, so that none survives a deactivation.
    deactivations = models.IntegerField(default=0, editable=False)
    # When the API token of this request was made, if the user acts through one. This is not stored.
    token_made_at: datetime | None = None

    def __str__(self) -> str:
        """People choose their own names, so the username is always shown too."""
        name = self.get_full_name()
        return f"{name} ({self.username})" if name else self.username

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}:{self.deactivations}"


class ApiToken(models.Model):
    user = models.ForeignKey(User, on_delete=models.PROTECT)
    digest = models.CharField(max_length=64, unique=True)
    name = models.CharField(max_length=100, blank=True)
    read_only = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(null=True, blank=True)
    last_used_at = models.DateTimeField(null=True, blank=True)
    # How many requests used the token in the minute of its last use. The rate limit reads this.
    uses_in_minute = models.IntegerField(default=0)

    def __str__(self) -> str:
        return f"A token of {self.user}"


class SecondFactor(models.Model):
    user = models.OneToOneField(User, on_delete=models.PROTECT)
    secret = models.CharField(max_length=64)
    recovery_digests = models.JSONField(default=list)
    # The time step of the last code that was accepted, so that no code works twice.
    last_step = models.BigIntegerField()
    failures = models.IntegerField(default=0)
    locked_until = models.DateTimeField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"The second factor of {self.user}"


class Identity(models.Model):
    """Links an account to the id that the single sign-on provider uses for that person."""

    user = models.ForeignKey(User, on_delete=models.PROTECT)
    issuer = models.TextField()
    subject = models.TextField()

    class Meta:
        verbose_name_plural = "identities"
        constraints = [
            models.UniqueConstraint(name="one_user_per_identity", fields=["issuer", "subject"]),
            models.UniqueConstraint(name="one_identity_per_provider", fields=["issuer", "user"]),
        ]

    def __str__(self) -> str:
        return f"{self.user} at {self.issuer}"


def memberships(user: User, role: Role | None, **lookups: Any) -> "models.QuerySet[Membership]":
    """The user's memberships that give them `role`, or all of them if `role` is None. An admin has every role."""
    found = Membership.objects.filter(user=user, **lookups)
    return found.filter(role__in=[role, Role.ADMIN]) if role else found


class WorkspaceQuerySet(models.QuerySet["Workspace"]):
    def restrict(self, user: Any, role: Role | None = None) -> Self:
        """The workspaces that the user may read, or in which the user has `role`."""
        if not user.is_active:
            return self.none()
        if user.is_superuser:
            return self
        return self.filter(pk__in=memberships(user, role).values("workspace"))


class Workspace(models.Model):
    """One hospital's or department's case, with its members and plans."""

    slug = models.SlugField(unique=True, help_text="The workspace's name in addresses.")
    name = models.CharField(max_length=200)
    engine = models.CharField(
        max_length=20,
        choices=ENGINE_NAMES,
        default="auto",
        help_text="Any but Automatic is fixed: every run of the workspace then uses it.",
    )
    # Whether approvers need a second factor. Only the Members page changes this, and the admin must have one first.
    requires_two_factor = models.BooleanField(default=False, editable=False)
    # Whether somebody who changed a plan's data is barred from approving that plan. The Members page changes it.
    bars_editors = models.BooleanField(default=False, editable=False)

    objects = WorkspaceQuerySet.as_manager()

    class Meta:
        ordering = ["name", "slug"]
        constraints = [
            models.CheckConstraint(
                name="workspace_slug_fits_a_url", condition=models.Q(slug__regex=r"^[-a-zA-Z0-9_]+$")
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("overview", args=[self.slug])


class OwnedQuerySet(models.QuerySet[M]):
    def restrict(self, user: Any, role: Role | None = None) -> Self:
        return self.filter(workspace__in=Workspace.objects.restrict(user, role))


class Owned(models.Model):
    """A row that belongs to one workspace, and that nobody outside it can see."""

    workspace = models.ForeignKey(Workspace, on_delete=models.PROTECT)

    objects = OwnedQuerySet.as_manager()

    class Meta:
        abstract = True


class Membership(Owned):
    user = models.ForeignKey(User, on_delete=models.PROTECT)
    role = models.CharField(max_length=10, choices=Role)
    # The first day on which the member is to get the daily email. Null if they do not want it.
    daily_email_due = models.DateField(null=True, blank=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_membership_per_user", fields=["workspace", "user"]),
            models.CheckConstraint(name="membership_role_is_known", condition=models.Q(role__in=Role.values)),
        ]

    def __str__(self) -> str:
        return f"{self.user} as {self.role}"


class Invitation(Owned):
    """An open invitation to join a workspace. It is deleted when it is accepted or revoked."""

    email = models.EmailField()
    role = models.CharField(max_length=10, choices=Role)
    digest = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    expires_at = models.DateTimeField()

    class Meta:
        constraints = [models.CheckConstraint(name="invited_role_is_known", condition=models.Q(role__in=Role.values))]

    def __str__(self) -> str:
        return f"{self.email} as {self.role}"
