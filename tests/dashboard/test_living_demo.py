import re

from procurement.accounts.models import Membership
from procurement.demo.living import create_living_demo
from procurement.mail.models import Unsent
from tests.support.pages import text_of


def test_the_living_demo_is_in_the_middle_of_a_week(cast, buyer, api_of):
    workspace = create_living_demo(list(Membership.objects.filter(workspace__slug="ward").order_by("pk")))
    assert workspace.product_set.count() == 40
    assert not Unsent.objects.exists()
    assert buyer.get("/")["Location"] == "/w/general/"

    today = text_of(buyer.get("/w/general/"))
    assert re.search(r"What runs out first .*? Runs out N95 respirator", today)
    assert "Order now: N95 respirator" in today
    assert "lines of the approved plan are due to be ordered" in today
    assert "from Lumen Diagnostics was expected on" in today
    assert "Northgate Protective cannot deliver anything" in today
    assert "overtaken" not in today

    assert "Emergency" in text_of(buyer.get("/w/general/orders/issue/"))
    assert "Medicines" in text_of(buyer.get("/w/general/orders/spend/"))
    assert api_of(cast.buyer).get("/api/v1/workspaces/general/orders/GENERAL-00001/order.xml").status_code == 200
