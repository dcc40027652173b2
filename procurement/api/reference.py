"""The schema's address, and the page that shows it. Both are public, since they say nothing of any workspace."""

from drf_spectacular.renderers import OpenApiJsonRenderer, OpenApiJsonRenderer2, OpenApiYamlRenderer
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.negotiation import DefaultContentNegotiation


class SchemaView(SpectacularAPIView):
    renderer_classes = [OpenApiJsonRenderer2, OpenApiJsonRenderer, OpenApiYamlRenderer]
    content_negotiation_class = DefaultContentNegotiation


class ReferenceView(SpectacularSwaggerSplitView):
    content_negotiation_class = DefaultContentNegotiation
    url_name = "api-schema"
    template_name = "api/reference.html"
