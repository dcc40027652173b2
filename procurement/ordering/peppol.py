"""A purchase order as a Peppol BIS 3 order, in UBL 2.1. The schema fixes the order of the elements."""

from decimal import Decimal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from iso4217 import Currency

from optimizer.errors import BadInput
from optimizer.money import decimal_text, exact
from procurement.accounts.access import Conflict
from procurement.casefile.identifiers import country_code
from procurement.casefile.units import unit_of
from procurement.currencies import CODES_BY_SIGN, decimals_of
from procurement.ledger.models import OrderLine, PurchaseOrder
from procurement.ordering.order_head import Head, head_of, name_of, revision_text

UBL = "urn:oasis:names:specification:ubl:schema:xsd"
NAMESPACES = {
    "xmlns": f"{UBL}:Order-2",
    "xmlns:cac": f"{UBL}:CommonAggregateComponents-2",
    "xmlns:cbc": f"{UBL}:CommonBasicComponents-2",
}
# Peppol allows amounts of two decimals, and a line's amount must be within 0.02 of its quantity times its price.
# Other currencies are rounded in ways that break one of the two, so their lines are rounded anew, and
# their orders give no totals that would differ from the PDF's.
PEPPOL_DECIMALS = 2
PRICE_DECIMALS = 10
# UN/ECE's codes for units. Any other unit is sent as "one", and named in the line's description.
UNIT_CODES = {"piece": "EA", "box": "XBX", "case": "XCS", "pack": "XPK", "carton": "XCT", "pair": "PR", "bottle": "XBO"}
ONE = "C62"


@exact
def peppol_order(order: PurchaseOrder) -> bytes:
    """Raises `BadInput` with each identifier that is missing, and where to enter it."""
    if order.state == PurchaseOrder.State.CANCELLED:
        raise Conflict(f"{order} is cancelled. A supplier's system would take this file for a new order.")
    head = head_of(order)
    currency = CODES_BY_SIGN.get(order.currency, order.currency.upper())
    _require_identifiers(order, head, currency)
    assert head.supplier
    lines = list(order.lines.filter(quantity__gt=0).order_by("pk"))
    has_totals = decimals_of(currency) == PEPPOL_DECIMALS

    root = Element("Order", NAMESPACES)
    _add(root, "cbc:CustomizationID", "urn:fdc:peppol.eu:poacc:trns:order:3")
    _add(root, "cbc:ProfileID", "urn:fdc:peppol.eu:poacc:bis:order_only:3")
    _add(root, "cbc:ID", order.code)
    _add(root, "cbc:IssueDate", str(order.issued_on))
    _add(root, "cbc:Note", _note(order, head))
    _add(root, "cbc:DocumentCurrencyCode", currency)
    _add(root, "cac:ValidityPeriod/cbc:EndDate", str(max(line.due_date for line in lines)))
    ours = head.ours
    buyer = _party(root, "BuyerCustomerParty", order.buyer_name, ours.peppol_id, head.buyer_address, ours.country)
    contact = SubElement(buyer, "cac:Contact")
    _add(contact, "cbc:Name", name_of(order.by))
    _add(contact, "cbc:ElectronicMail", order.by.email)
    theirs = head.supplier
    _party(root, "SellerSupplierParty", order.supplier_name, theirs.peppol_id, head.supplier_address, theirs.country)
    if head.bill_to:
        _party(root, "AccountingCustomerParty", order.buyer_name, ours.peppol_id, head.bill_to, ours.country)
    place = SubElement(SubElement(root, "cac:Delivery"), "cac:DeliveryLocation")
    _address(place, "cac:Address", order.delivery_address, ours.country)
    _add(root, "cac:PaymentTerms/cbc:Note", head.payment_terms)
    if has_totals:
        _add(root, "cac:TaxTotal/cbc:TaxAmount", f"{order.tax:.2f}", currencyID=currency)
        totals = SubElement(root, "cac:AnticipatedMonetaryTotal")
        sums = {"LineExtension": order.net, "TaxExclusive": order.net, "TaxInclusive": order.total}
        for name, amount in (sums | {"Payable": order.total}).items():
            _add(totals, f"cbc:{name}Amount", f"{amount:.2f}", currencyID=currency)
    for line in lines:
        _line(root, line, order.tax_rate, currency, has_totals=has_totals)
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return content


def _require_identifiers(order: PurchaseOrder, head: Head, currency: str) -> None:
    supplier = head.supplier
    ours = "An admin enters it under Settings › Orders."
    theirs = "Enter it under Data › Suppliers."
    needs = {
        f"Your own Peppol ID is missing. {ours}": head.ours.peppol_id,
        f"Your own country is missing. {ours}": country_code(head.ours.country),
        f"{order.supplier_name} has no Peppol ID. {theirs}": supplier and supplier.peppol_id,
        f"{order.supplier_name} has no country, such as DE or Germany. {theirs}": supplier
        and country_code(supplier.country),
        "The order has no currency code, such as EUR. Set one under Settings for later orders.": _is_a_code(currency),
    }
    if missing := [problem for problem, value in needs.items() if not value]:
        raise BadInput(missing)


def _is_a_code(currency: str) -> bool:
    return any(each.code == currency for each in Currency)


def _note(order: PurchaseOrder, head: Head) -> str:
    revisions = [f"Revision {each.number} of {revision_text(each)}" for each in order.revisions.order_by("number")]
    approval = f"Approved by {', '.join(map(name_of, head.approvers))}."
    return "\n".join(filter(None, [order.note, approval, *revisions]))


def _add(parent: Element, path: str, text: str, **attributes: str) -> None:
    """Peppol forbids an empty element, so blank text adds none."""
    if text.strip():
        for name in path.split("/"):
            parent = SubElement(parent, name)
        parent.text = text
        parent.attrib.update(attributes)


def _party(root: Element, role: str, name: str, peppol_id: str, address: str, country: str) -> Element:
    party = SubElement(SubElement(root, f"cac:{role}"), "cac:Party")
    scheme, _, number = peppol_id.partition(":")
    _add(party, "cbc:EndpointID", number, schemeID=scheme)
    _address(party, "cac:PostalAddress", address, country)
    _add(party, "cac:PartyLegalEntity/cbc:RegistrationName", name)
    return party


def _address(parent: Element, name: str, text: str, country: str) -> None:
    """An address is free text, so it is sent as lines, with no town and no postcode of their own."""
    address = SubElement(parent, name)
    first, *others = [line for line in text.splitlines() if line.strip()] or [""]
    _add(address, "cbc:StreetName", first)
    _add(address, "cac:AddressLine/cbc:Line", ", ".join(others))
    _add(address, "cac:Country/cbc:IdentificationCode", country_code(country) or "")


def _line(root: Element, line: OrderLine, tax_rate: Decimal, currency: str, *, has_totals: bool) -> None:
    unit = UNIT_CODES.get(unit_of(line.unit).name, ONE)
    entry = SubElement(SubElement(root, "cac:OrderLine"), "cac:LineItem")
    _add(entry, "cbc:ID", str(line.pk))
    _add(entry, "cbc:Quantity", str(line.quantity), unitCode=unit)
    amount = line.amount if has_totals else line.quantity * line.unit_price
    _add(entry, "cbc:LineExtensionAmount", f"{amount:.2f}", currencyID=currency)
    _add(entry, "cac:Delivery/cac:RequestedDeliveryPeriod/cbc:EndDate", str(line.due_date))
    price = SubElement(entry, "cac:Price")
    pack_price = round(line.unit_price * line.pack_size, PRICE_DECIMALS)
    _add(price, "cbc:PriceAmount", decimal_text(pack_price), currencyID=currency)
    _add(price, "cbc:BaseQuantity", str(line.pack_size), unitCode=unit)
    item = SubElement(entry, "cac:Item")
    remarks = [f"Unit: {line.unit}." if line.unit else "", "Emergency order." if line.kind == "emergency" else ""]
    _add(item, "cbc:Description", " ".join(filter(None, remarks)))
    _add(item, "cbc:Name", line.product_name)
    _add(item, "cac:BuyersItemIdentification/cbc:ID", line.product_code)
    _add(item, "cac:SellersItemIdentification/cbc:ID", line.supplier_sku)
    if tax_rate:
        tax = SubElement(item, "cac:ClassifiedTaxCategory")
        _add(tax, "cbc:ID", "S")
        _add(tax, "cbc:Percent", decimal_text(tax_rate * 100))
        _add(tax, "cac:TaxScheme/cbc:ID", "VAT")
