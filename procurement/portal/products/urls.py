from django.urls import path

from procurement.portal.products import equivalents, views

urlpatterns = [
    path("products/", views.ProductListView.as_view(), name="products"),
    path("products/<int:pk>/", views.ProductView.as_view(), name="product"),
    path("products/<int:pk>/equivalents/", equivalents.EquivalentView.as_view(), name="product-equivalents"),
]
