"""A small case with a row in every table, in which every column can make a difference. Its numbers are invented."""

import csv

from procurement.casefile.case import sheets_of
from procurement.casefile.validation import validate

# A column that is left out here is blank. The last supplier, product and criterion are in no other table, so that
# their codes can be changed.
FULL_CASE = {
    "settings": "key,value\nstart_date,2027-02-28\nemergency_markup,0.5\ncriticality,routine\nplan_from,today",
    "suppliers": "supplier,risk_cost\nA,100\nB,100\nSPARE,0",
    "products": (
        "product,shortage_penalty,volume,min_stock,max_cover_days,opening_stock,shelf_life_days\n"
        "MASK,100,1,5,60,30,400\nGOWN,,1,,,,\nSPARE,1,0,,,,"
    ),
    "demand": "product,period,mean,sd\nMASK,1,100,10\nMASK,2,50,5\nGOWN,3,10,1\nMASK,4,50,5",
    "offers": (
        "product,supplier,period,unit_price,pack_price,capacity,lead_time_days\n"
        "MASK,A,,10,,50,3\nMASK,B,,,8,500,3\nGOWN,A,,30,,100,3\nGOWN,B,,31,,100,\nMASK,A,2,11,,,"
    ),
    "criteria": "criterion,kind,disruption\nQuality,rating,1\nSpeed,rating,1\nSpare,rating,0",
    "ratings": "supplier,criterion,value,rater\nA,Quality,4,\nA,Quality,5,x\nA,Quality,1,y\nB,Quality,2,\nA,Speed,3,",
    "scenarios": "scenario,change,value,supplier,from_period,to_period\nB fails,capacity,0,B,2,3\nDear,price,2,A,3,",
    "chances": "scenario,chance,known_from\nB fails,0.1,2",
    "price_breaks": "product,supplier,min_quantity,unit_price\nMASK,A,40,9",
    "limits": "period,budget,storage\n2,5000,500",
    "open_orders": "product,supplier,period,quantity\nMASK,A,2,5",
    "pins": "product,supplier,period,quantity\nMASK,B,2,10",
    "incidents": "supplier,change,value,from_period,to_period\nA,capacity,0,2027-03-02,2027-03-09\nA,price,2,1,4",
    "lots": "product,quantity,expires\nMASK,20,2027-03-20\nMASK,5,2",
    "substitutes": "product,substitute\nMASK,GOWN",
    "contracts": "contract,supplier,ceiling,commitment,rebate\nK,A,900,50,0.1",
}


def full_case():
    return validate(sheets_of({name: list(csv.reader(text.splitlines())) for name, text in FULL_CASE.items()}))
