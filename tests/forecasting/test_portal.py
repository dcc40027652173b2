from datetime import date, timedelta

import pytest
from django.utils import timezone

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict
from procurement.forecasting import actions, work
from procurement.forecasting.models import Forecast
from tests.support.uploads import Upload

USAGE = "product,Jul 2026,Aug 2026,Sep 2026,Oct 2026,Nov 2026\nMASK,80,80,900,80,80\nSOAP,1,1,1,1,1"


def upload(client, text):
    return Upload(client, records="usage", used_csv=text)


def made(ward, periods=2):
    forecast = actions.request_forecast(ward.workspace, periods, by=ward.cast.buyer)
    work.work_on(forecast.pk)
    forecast.refresh_from_db()
    return forecast


def stored(ward):
    usage = ward.workspace.usage_set.get(product__code="MASK")
    return usage.start_date, usage.quantities


def test_usage_is_forecast_without_a_stretch_and_accepted_as_demand(ward, buyer):
    assert upload(buyer, USAGE).press("confirm").counts == {"usage": {"added": 1}}
    buyer.post("/w/ward/forecasts/", {"action": "leave_out", "first_day": "2026-09-10", "last_day": "2026-09-12"})
    ward.workspace.demand_set.update(holding_cost=7)
    address = made(ward).get_absolute_url()
    lines = buyer.get(address).context["chart"]["figure"]["lines"]
    assert lines["Used"] == [80, 80, None, 80, 80, None, None, None]
    assert (lines["Left out"][2], lines["Forecast"][-2:]) == (900, [80, 80])
    assert "the demand of 1 product." in buyer.post(address, {"action": "accept"}, follow=True).text
    demand = ward.workspace.demand_set.order_by("pk").values_list("product__code", "period", "mean", "holding_cost")
    assert set(demand) == {("MASK", 1, 80, 7), ("MASK", 2, 80, 7), ("MASK", 3, 500, 7), ("GOWN", 1, 30, 7)}


def test_a_later_upload_replaces_only_the_periods_that_it_covers(ward, buyer):
    upload(buyer, USAGE).press("confirm")
    upload(buyer, "product,period,quantity\nMASK,2026-11,85\nMASK,2026-12,90\nMASK,2027-01,3").press("confirm")
    assert stored(ward) == (date(2026, 7, 1), [80, 80, 900, 80, 85, 90])


@pytest.mark.parametrize(("only_some", "expected"), [("", [80, 80, 900, 80, 80, 0]), ("on", [80, 80, 900, 80, 80])])
def test_a_product_that_a_later_upload_lacks_was_not_used(ward, buyer, only_some, expected):
    upload(buyer, USAGE).press("confirm")
    upload(buyer, "product,period,quantity\nGOWN,2026-12,5").choose(only_some_products=only_some).press("confirm")
    assert stored(ward)[1] == expected


def test_numbered_periods_end_just_before_the_start_date(ward, buyer):
    upload(buyer, "product,period,quantity\nMASK,7,1\nMASK,8,2").press("confirm")
    assert stored(ward) == (date(2026, 11, 1), [1, 2])
    ward.load(settings="key,value\ncurrency,EUR")
    assert upload(buyer, USAGE).problems == [actions.NEEDS_DATES]


def test_a_forecast_for_other_periods_cannot_be_accepted(ward, buyer, cast):
    with pytest.raises(BadInput, match="Upload it first"):
        made(ward)
    upload(buyer, USAGE).press("confirm")
    forecast = made(ward)
    ward.roll()
    with pytest.raises(Conflict, match="periods have moved"):
        actions.accept_forecast(forecast, by=cast.buyer)


def test_a_forecast_ends_once_whatever_befalls_its_worker(ward, buyer, cast):
    upload(buyer, USAGE).press("confirm")
    work.work_on((done := made(ward)).pk)
    cancelled, lost, hopeless = (actions.request_forecast(ward.workspace, 1, by=cast.buyer) for _ in range(3))
    actions.cancel_forecast(cancelled, by=cast.buyer)
    for forecast, attempts in ((lost, 1), (hopeless, 4)):
        long_ago = timezone.now() - timedelta(minutes=1)
        Forecast.objects.filter(pk=forecast.pk).update(status="running", attempts=attempts, updated_at=long_ago)
    for forecast in (cancelled, lost, hopeless):
        work.work_on(forecast.pk)
        forecast.refresh_from_db()
    found = [(each.status, each.series.count()) for each in (done, cancelled, lost, hopeless)]
    assert found == [("done", 1), ("cancelled", 0), ("done", 1), ("failed", 0)]
