from django import forms

from procurement.portal.ui.widgets import LongSelect


def test_a_long_select_gives_the_same_markup_as_django_s_own():
    choices = [("", "Choose"), (1, '<b>Mask & "gown"'), ('a"b', "Glove")]
    ours, theirs = (widget(choices=choices).render("other", 1, {"id": "x"}) for widget in (LongSelect, forms.Select))
    assert "".join(ours.split()) == "".join(theirs.split())
