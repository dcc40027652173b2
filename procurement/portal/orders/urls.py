from django.urls import path

from procurement.portal.orders import (
    change_views,
    issue_views,
    lot_views,
    order_views,
    problem_views,
    request_views,
    settings_views,
    spend_views,
    stock_views,
)

urlpatterns = [
    path("orders/", order_views.OrdersView.as_view(), name="orders"),
    path("orders/issue/", issue_views.IssueView.as_view(), name="issue"),
    path("orders/<int:number>/", order_views.OrderView.as_view(), name="order"),
    *(
        path(
            f"orders/<int:number>/order.{ending}",
            order_views.OrderFileView.as_view(),
            {"file_format": ending},
            name=f"order-{ending}",
        )
        for ending in ("pdf", "csv", "xml")
    ),
    path("orders/<int:number>/confirm/", change_views.ConfirmView.as_view(), name="order-confirm"),
    path("orders/<int:number>/revise/", change_views.ReviseView.as_view(), name="order-revise"),
    path("orders/<int:number>/return/", change_views.ReturnView.as_view(), name="order-return"),
    path("orders/urgent/", request_views.UrgentOrderView.as_view(), name="urgent-order"),
    path("orders/requests/<int:pk>/", request_views.RequestView.as_view(), name="order-request"),
    path("orders/deliveries/", spend_views.DeliveriesView.as_view(), name="deliveries"),
    path("orders/spend/", spend_views.SpendView.as_view(), name="spend"),
    path("orders/settings/", settings_views.OrderSettingsView.as_view(), name="order-settings"),
    path("orders/<int:number>/problem/", problem_views.ProblemView.as_view(), name="order-problem"),
    path("orders/typed-in/<int:pk>/", order_views.TypedInView.as_view(), name="typed-in-order"),
    path("suppliers/<int:pk>/problem/", problem_views.ProblemView.as_view(), name="supplier-problem"),
    path("incidents/<int:pk>/", problem_views.IncidentView.as_view(), name="incident"),
    path("outcomes/", problem_views.PlanAgainView.as_view(), name="plan-again"),
    path("outcomes/<int:pk>/", problem_views.OutcomeView.as_view(), name="outcome"),
    path("stock/", stock_views.StockView.as_view(), name="stock"),
    path("stock/<int:pk>/", lot_views.ProductStockView.as_view(), name="product-stock"),
    path("stock/recalls/", lot_views.RecallsView.as_view(), name="recalls"),
    path("roll/", stock_views.RollView.as_view(), name="roll"),
]
