from django.db import models


class Unsent(models.Model):
    """A notice that was written with the action it tells of, and is deleted once it has gone out."""

    to = models.EmailField()
    subject = models.TextField()
    body = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.subject
