"""Known accounts, written in random layouts and locales, come back exact or are refused."""

import csv
import io
import random

import pytest

from drcore import InputError
from tests.flows.pipelines.rebalance.holdings.statements import PRICES, desk

ROLES = ("ticker", "quantity", "price", "value", "side", "type", "date", "account", "currency")
# The headings of ROLES, then the labels of cash and of a total.
LANGUAGES = [
    "Symbol,Quantity,Last Price,Market Value,Long/Short,Type,As of,Account,Currency,Cash,Total",
    "TICKER,QTY,Price ($),Value $,Flag,Class,Date,Acct,Ccy,Cash & Equivalents,Account Total",
    "Kürzel,Stück,Kurs,Kurswert,Richtung,Gattung,Stichtag,Depot,Währung,Guthaben,Summe",
    "Symbole,Quantité,Cours,Valorisation,Sens,Nature,Jour,Compte,Devise,Espèces,Total général",
    "Símbolo,Cantidad,Precio,Valor,Lado,Tipo,Fecha,Cuenta,Moneda,Efectivo,Total",
    "コード,保有数量,現在値,評価額,売買,種別,基準日,口座,通貨,現金,合計",
]
# The decimal mark, the thousands mark and the delimiter.
LOCALES = [(".", "", ","), (".", ",", ","), (",", ".", ";"), (",", " ", "\t"), (".", "'", ";")]


def statement(rng):
    """A file's text, its shares and cash, and whether it has a fault that must be refused."""
    *headings, cash_label, total_label = rng.choice(LANGUAGES).split(",")
    point, group, delimiter = rng.choice(LOCALES)
    roles = [*ROLES[:2], *(role for role in ROLES[2:] if rng.random() < 0.6)]
    rng.shuffle(roles)
    minus, age = rng.choice(["-{}", "({})", "{}-"]), rng.randrange(3)

    def number(amount):
        text = f"{abs(amount):,.2f}".translate({ord(","): group, ord("."): point})
        return minus.format(text) if amount < 0 else text

    def position(ticker, count, **cells):
        price = PRICES[ticker][age]
        written = abs(count) if "side" in roles else count
        row = {"ticker": ticker, "quantity": written, "price": price, "value": count * price}
        return row | {"side": "Short" if count < 0 else "Long", "type": "Stock"} | cells

    lots = [
        (ticker, rng.choice([1, 1, -1]) * rng.randrange(1, 8000) / 4)
        for ticker in rng.choices(list(PRICES), k=rng.randint(1, 5))
    ]
    shares = {ticker: sum(count for each, count in lots if each == ticker) for ticker, _ in lots}
    rows, cash = [position(*lot) for lot in lots], rng.randrange(1, 10**7) / 100
    is_faulty = "value" in roles and rng.random() < 0.15
    if is_faulty:
        rows[0]["quantity"] *= rng.choice([2, 10, 100])
    if "type" in roles and rng.random() < 0.4:
        rows.append(position("AAA", 20, type="Option", price=3, value=6000))
    money = "value" if "value" in roles else "quantity"
    rows.append({"ticker": cash_label, money: cash})
    rng.shuffle(rows)
    total = sum(row.get("value", 0) for row in rows)
    if rng.random() < 0.3:
        rows.append({"ticker": "Total cash", money: cash})
    if "value" in roles and rng.random() < 0.5:
        rows.append({"ticker": total_label, "value": total})
    if "date" in roles and rng.random() < 0.4:
        rows.insert(0, position(lots[0][0], 77, date="2021-02-26"))

    text = io.StringIO()
    text.write(rng.choice(["", "Positions\n", "My broker\n\n"]))
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerow(headings[ROLES.index(role)] for role in roles)
    for row in rows:
        cells = {"date": "2021-03-03", "account": "X-1", "currency": "USD"} | row
        cells = [cells.get(role, "") for role in roles]
        writer.writerow(cell if isinstance(cell, str) else number(cell) for cell in cells)
    return text.getvalue(), {ticker: n for ticker, n in shares.items() if n}, cash, is_faulty


@pytest.mark.parametrize("seed", range(2))
def test_an_account_comes_back_exact_or_is_refused_with_a_key(seed):
    opened, rng, refusals, exact = desk(), random.Random(seed), [], 0
    for text, shares, cash, is_faulty in (statement(rng) for _ in range(50)):
        try:
            opening = opened(text)
        except InputError as error:
            refusals.append(str(error))
            continue
        assert not is_faulty, text
        assert (opening.shares, opening.cash) == (shares, cash), text
        exact += 1
    assert all("holdings.csv" in message and "live." in message for message in refusals)
    assert exact >= 25
