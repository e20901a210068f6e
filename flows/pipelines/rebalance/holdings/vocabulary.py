"""The words of brokers' files, in English and the main European languages, and in Japanese."""

import re
import unicodedata


def plain(text: str) -> str:
    """In lower case, without accents, and with one space between words."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare)))


def says(pattern: re.Pattern[str], text: str) -> bool:
    return pattern.fullmatch(plain(text)) is not None


def is_harmless(heading: str) -> bool:
    """Whether it is that of figures or remarks which cannot change what a row is."""
    text = plain(heading)
    return "%" in heading or ("type" not in text and _HARMLESS.search(text) is not None)


def is_about_cost(heading: str) -> bool:
    """Whether its figures look back to a purchase, or give a change. They are no market value."""
    return "%" in heading or _COST.search(plain(heading)) is not None


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


# Headings by role, the likeliest first.
_HEADINGS = {
    "ticker": "ticker, symbol, instrument, asset, security, code, ticker symbol, stock symbol, "
    "symbol/cusip, symbol/isin, symbool/isin, symbool, symbole, simbolo, kürzel, epic, tidm, "
    "financial instrument, security id, stock, 銘柄コード, コード, isin, code isin, cusip, wkn",
    "quantity": "quantity, shares, qty, qty (quantity), units, position, units held, shares held, "
    "quantity held, number of shares, no. of shares, share count, pos, aantal, anzahl, stück, "
    "stückzahl, stück/nominale, bestand, menge, quantité, cantidad, títulos, quantità, "
    "quantidade, antal, antall, ilość, 保有数量, 数量, 株数",
    "name": "description, investment name, security name, name, security description, product, "
    "produkt, produit, producto, prodotto, bezeichnung, wertpapier, naam, nom, libellé, nombre, "
    "nome, namn, investment, holding, company, stock, 銘柄名, 銘柄",
    "value": "market value, mkt val (market value), total value, current value, value, "
    "position value, mkt value, mkt val, market val, valuation, ending value, kurswert, "
    "marktwert, wert, waarde, marktwaarde, valeur, valorisation, valor, valor de mercado, valore, "
    "controvalore, marknadsvärde, värde, 評価額, 時価評価額, local value, lokale waarde",
    "price": "last price, current price, market price, mark price, close price, closing price, "
    "share price, last, close, mark, price, unit price, ltp, aktueller kurs, kurs, slotkoers, "
    "koers, cours, dernier cours, prix, precio, cotización, prezzo, preço, 現在値",
    "currency": "currency, ccy, curr, currency primary, currency code, währung, valuta, devise, "
    "moneda, divisa, moeda, 通貨",
    "side": "side, long/short, l/s, direction, position side, position type, buy/sell, b/s, "
    "richtung, sens, lado, 売買",
    "type": "security type, sec type, asset type, instrument type, product type, asset class, "
    "asset category, type, typ, art, gattung, tipo, soort, 種別",
    "date": "as of, as of date, report date, position date, valuation date, statement date, "
    "snapshot date, business date, holdings date, stichtag, bewertungsdatum, peildatum, 基準日",
    "account": "account number, account, account id, account no, client account id, acct, "
    "account name, portfolio, depot, konto, rekening, compte, cuenta, conto, 口座",
    "strike": "strike, strike price, exercise price, basispreis, put/call, call/put, c/p, right",
    "expiry": "expiry, expiration, expiry date, expiration date, exp date, verfall, verfallstag, "
    "maturity, maturity date, fälligkeit, échéance, vencimiento, scadenza",
    "multiplier": "multiplier, mult, contract size",
    "cash": "ending cash, cash balance, closing cash, total cash, cash",
}
HEADINGS = {role: tuple(names.split(", ")) for role, names in _HEADINGS.items()}

# A cell that is a number, with any sign or currency.
FIGURE = re.compile(r"\W*(?:[A-Z]{1,3}\$|[A-Z]{3} )?\W*\d[\d\W]*(?:[A-Z]{3})?")

# The patterns below are for `plain` text.
TRADE_HEADING = _any_of("trade ?date|transaction ?(type|date)|action|trans code|transaktion")
ACTIVITY = _any_of(
    "trades|transactions|transfers|(open )?orders|activity|corporate actions|umsatze",
    ".*dividend accruals",
)
_COST = _any_of(
    r"cost|basis|gain|loss|change|chg|\bp ?[ln] ?l?\b|profit|return|yield|divid|income|percent",
    r"paid|average|avg|acquir|purchas|bought|unreali|einstand|kauf(datum|kurs|preis)|gewinn",
    r"aankoop|achat",
)
_HARMLESS = _any_of(
    _COST.pattern,
    r"weight|week|volume|ratio\b|rating|\bterm\b|holding period",
    r"sector|industry|country|converter|region",
    r"note|comment|memo|open ?date|\blot\b|account",
    r"intrinsic|in the money|accrued|earnings",
)
VALUE_HEADING = _any_of(r"\b(market|mkt) val", r"^value (in|incl|including)\b")
REMARK_HEADING = _any_of("note|comment|memo")
DATE_HEADING = _any_of(r"date|datum|fecha|period|quarter|month|time|\b(day|dt|data|jour|tag)\b|日")
SHORT = _any_of("short( sale| sell| positions?)?|s|sh|leerverkauf|corto|corta|court|courte|売建")
LONG = _any_of("long( positions?)?|l|lang|largo|larga|longue|買建")
SELL = _any_of(
    r"(you )?(sell|sold|sld|sale|verkauf|verkoop|vente|venta|venda|vendita|salj)\b.*|売.?"
)
BUY = _any_of(
    r"(you )?(buy|bought|bot|purchase|kauf|koop|aankoop|achat|compra|acquisto|kop)\b.*|b|買.?"
)
DERIVATIVE = _any_of(
    r"((equity|stock|index|equity and index|call|put|futures?) )?"
    r"(opt|optn|options?|optionen|opties?|opcion(es)?|opzion[ei]|calls?|puts?|fop)",
    "fut|futures?|futuros?|forwards?|swaps?|cfds?|war|warrants?|optionsscheine?|オプション|先物",
)
OPTION_RIGHT = _any_of("c|p|call|put")
# With a date and a strike, unlike a fund such as "Nasdaq 100 Covered Call".
OPTION_NAME = _any_of(r".*\d.* \d+ ?(call|put|c|p)", r"(call|put) .*\d.* \d+( .*)?")
BOND = _any_of(
    "((corporate|government|convertible|treasury) )?(bond|bill|note)",
    "anleihe|obligation|obligatie|bono|obbligazione|債券",
)
FIXED_INCOME = _any_of(BOND.pattern, "bonds|fixed income|anleihen|obligations|obligaties|renten")
# Types whose quantity counts shares, and the kinds of account that brokers also write as a type.
SHARES = _any_of(
    r"stock|stk|\bcs\b|equit|share|common|ordinary|et[fpcn]|fund|fond|trust|reit|adr|crypto",
    r"aktie|aandel|action|accion|azion|acao|acoes|株|cash|margin|long|short",
)
SECTION = _any_of(
    DERIVATIVE.pattern,
    FIXED_INCOME.pattern,
    r"(long|short)( positions?)?|(stocks?|equit(y|ies)|shares|etfs?|(mutual )?funds|aktien)",
)
SUMMARY, LOT = _any_of("summary|position|total"), _any_of("(tax )?lots?|detail")
TOTAL = _any_of(
    r"(.* )?(sub ?)?(totals?|totaal|totale|totalt)|(sub ?)?totals? .*|net (asset|account) value",
    r"(zwischen|gesamt)?summe( .*)?|gesamt(wert)?|depotwert|subtotaal|summa|.*合計|小計",
)
CASH = _any_of(
    r"((total|net|free|settled|unsettled|available|ending|closing|uninvested|core|[a-z]{3}) )?"
    r"cash( .*)?",
    r"(bargeld|barbestand|barmittel|guthaben|kontostand|verrechnungskonto|liquiditat|liquidites?"
    r"|especes|solde especes|efectivo|liquidez|liquidita|contanti|contanten|kas|geldrekening"
    r"|caixa|saldo|likvida medel|kontanter|現金|預り金)( .*)?",
    "margin (balance|loan|debit)|(credit|debit) balance",
)
# Cash that restates a part of the balance, and is not added to it.
CASH_MEMO = _any_of(r"availab|withdraw|settled|buying|purchasing|verfugbar|disponible")
NOT_A_BALANCE = _any_of(r"dividend|interest|start|opening|beginning|flow|buying|purchasing|report")
MONEY_MARKET = _any_of(r"money m(ar)?ke?t|\bmmf\b|geldmarkt|monetaire|cash reserves|sweep")
SWEEP = _any_of(r"sweep|held in|core position|settlement fund|fdic|bank deposit")
