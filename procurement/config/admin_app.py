from django.contrib.admin.apps import AdminConfig


class PortalAdminConfig(AdminConfig):
    default_site = "procurement.accounts.admin_site.PortalAdminSite"
