"""Yahoo Finance on loopback, for the real yfinance to talk to.

    yahoo.add("SPY", closes, adjusted=...)    # list a ticker, or replace its history
    yahoo.trade("SPY", quotes, splits={"2023-08-10": 2}, dividends={"2023-08-11": 0.5})
                                              # the same from real quotes, adjusted as days pass
    yahoo.add("FUND", closes, adjusted=False, dividends={...}, gains={"2023-08-11": 10})
                                              # no adjusted closes; gains make it an ETF
    yahoo.add("GBPUSD=X", closes)             # each day's closing rate, served as Yahoo does
    yahoo.travel("2023-08-10 18:30")          # set the clock (New York); later bars are hidden
    yahoo.fail("SPY", 429, times=2)           # or 500, or "timeout"; for ever without `times`
    yahoo.requests                            # the ticker of every chart request so far

A ticker's form gives its market and type, as at Yahoo: VOD.L, 7203.T, BTC-USD, EURUSD=X, VFIAX.
The `yahoo` fixture starts one and sends yfinance's requests to it, and gives the source its clock.
"""

import json
import math
import re
import threading
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import curl_cffi.requests
import pandas as pd

CHART = "/v8/finance/chart/"
HOURS = {  # of the regular session
    "America/New_York": (9.5, 16),
    "Europe/London": (8, 16.5),
    "Europe/Berlin": (9, 17.5),
    "Asia/Tokyo": (9, 15.5),
    "Asia/Hong_Kong": (9.5, 16),
}
ALL_DAY = (0, 24 - 1 / 60)
FUNDS_PRICED = 20.25  # the hour from which a mutual fund has a bar for the day
FORMS = {
    r".*=X": {"zone": "Europe/London", "instrument": "CURRENCY"},
    r".*-USD": {"zone": "UTC", "instrument": "CRYPTOCURRENCY"},
    r"[A-Z]{4}X": {"instrument": "MUTUALFUND"},
    r"\^.*": {"instrument": "INDEX"},
    r".*\.L": {"zone": "Europe/London"},
    r".*\.DE": {"zone": "Europe/Berlin"},
    r".*\.T": {"zone": "Asia/Tokyo"},
    r".*\.HK": {"zone": "Asia/Hong_Kong"},
}
RANGES = ["1d", "5d", "1mo", "3mo", "6mo", "1y", "2y", "5y", "10y", "ytd", "max"]


@dataclass
class Listing:
    """A ticker's history by local date. As at Yahoo, `closes` is already adjusted for splits."""

    closes: pd.Series
    adjusted: pd.Series | bool | None = None  # by default the closes; False for none in the reply
    currency: str = "USD"
    zone: str = "America/New_York"
    dividends: dict = field(default_factory=dict)  # date: amount, or (amount, currency)
    splits: dict = field(default_factory=dict)  # date: new shares for one old
    gains: dict = field(default_factory=dict)  # date: a fund's capital gain
    instrument: str = "EQUITY"
    opens: pd.Series | None = None  # by default the close before
    first_trade: str | None = None  # by default the first bar's date
    latest: float | None = None  # the latest quote; by default the last close

    @property
    def hours(self):
        if self.instrument in ("CURRENCY", "CRYPTOCURRENCY"):
            return ALL_DAY
        return HOURS.get(self.zone, HOURS["America/New_York"])

    def seen_at(self, now):
        """The listing without the bars that appear after `now`."""
        hour = FUNDS_PRICED if self.instrument == "MUTUALFUND" else None
        is_shown = [self.stamp(date, hour) <= now.timestamp() for date in self.closes.index]
        return replace(self, closes=self.closes[is_shown])

    def stamp(self, date, hour=None):
        time = pd.Timedelta(minutes=round(60 * (self.hours[0] if hour is None else hour)))
        return int((pd.Timestamp(date) + time).tz_localize(self.zone).timestamp())

    def bars(self, now):
        """Opens and closes. A past bar of an exchange rate has its opening rate as its close."""
        if self.opens is not None:
            return self.opens, self.closes
        opens = self.closes.ffill().shift().fillna(self.closes).where(self.closes.notna())
        if self.instrument != "CURRENCY":
            return opens, self.closes
        is_live = self.closes.index.date == now.tz_convert(self.zone).date()
        return opens, self.closes.where(is_live, opens)

    def chart(self, ticker, start, stop, now):
        """The reply for the bars that open in [start, stop), in seconds since 1970."""
        dates = [date for date in self.closes.index if start <= self.stamp(date) < stop]
        result = {"meta": self.meta(ticker), "indicators": {"quote": [{}], "adjclose": [{}]}}
        if dates:
            opens, closes = (prices[dates] for prices in self.bars(now))
            quote = {
                "open": cells(opens),
                "high": cells(closes.clip(lower=opens)),
                "low": cells(closes.clip(upper=opens)),
                "close": cells(closes),
                "volume": [1000] * len(dates),
            }
            result["timestamp"] = [self.stamp(date) for date in dates]
            result["indicators"] = {"quote": [quote]}
            if self.adjusted is not False:
                adjusted = closes if self.adjusted is None else self.adjusted[dates]
                result["indicators"]["adjclose"] = [{"adjclose": cells(adjusted)}]
            if events := self.events(dates):
                result["events"] = events
        return {"chart": {"result": [result], "error": None}}

    def events(self, dates):
        dividends, gains = (
            {date: payout(cash) for date, cash in paid.items()}
            for paid in (self.dividends, self.gains)
        )
        splits = {
            date: {"numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
            for date, ratio in self.splits.items()
        }
        events = {}
        kinds = {"dividends": dividends, "capitalGains": gains, "splits": splits}
        for kind, by_date in kinds.items():
            for date, event in by_date.items():
                if pd.Timestamp(date) in dates:
                    stamp = self.stamp(date)
                    events.setdefault(kind, {})[str(stamp)] = event | {"date": stamp}
        return events

    def meta(self, ticker):
        last, priced = self.closes.index[-1], self.closes.dropna()
        local = pd.Timestamp(self.stamp(last), unit="s", tz=self.zone)
        zone = {"timezone": local.tzname(), "gmtoffset": int(local.utcoffset().total_seconds())}
        hours = zone | {"start": self.stamp(last), "end": self.stamp(last, self.hours[1])}
        quoted = priced.index[-1] if len(priced) else last
        return zone | {
            "symbol": ticker,
            "currency": self.currency,
            "exchangeName": "NMS",
            "instrumentType": self.instrument,
            "exchangeTimezoneName": self.zone,
            "firstTradeDate": self.stamp(self.first_trade or self.closes.index[0]),
            "regularMarketTime": self.stamp(quoted, self.hours[1]),
            "regularMarketPrice": self.latest or cells(self.closes[[quoted]])[0],
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
            "priceHint": 2,
            "dataGranularity": "1d",
            "validRanges": RANGES,
        }


class Traded(Listing):
    """`closes` and payouts are as traded and paid. Yahoo's view follows from past events."""

    def seen_at(self, now):
        closes = super().seen_at(now).closes.astype(float)
        splits, paid, gains = (
            {pd.Timestamp(d): v for d, v in events.items() if pd.Timestamp(d) in closes.index}
            for events in (self.splits, self.dividends, self.gains)
        )
        for date, ratio in splits.items():
            closes[closes.index < date] /= ratio
            paid, gains = (
                {day: cash / ratio if day < date else cash for day, cash in payouts.items()}
                for payouts in (paid, gains)
            )
        adjusted = closes.copy()
        for date, cash in (gains | paid).items():  # a dividend includes the gain of its day
            before = closes.index < date
            if before.any():
                adjusted[before] *= 1 - cash / closes[before].dropna().iloc[-1]
        adjusted = False if self.adjusted is False else adjusted
        return replace(
            self, closes=closes, adjusted=adjusted, dividends=paid, splits=splits, gains=gains
        )


def payout(cash):
    return {"amount": cash[0], "currency": cash[1]} if isinstance(cash, tuple) else {"amount": cash}


def usual(ticker, details):
    """The details, with those that the ticker's form implies."""
    implied = next((FORMS[form] for form in FORMS if re.fullmatch(form, ticker)), {})
    fund = {"instrument": "ETF"} if details.get("gains") else {}
    return fund | implied | details


def cells(values):
    return [None if math.isnan(value) else value for value in values.astype(float)]


class FakeYahoo(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.listings = {}
        self.requests = []
        self.whole_histories = []  # the ticker of every request for all its bars
        self.faults = {}
        self.time = None
        self.stopping = threading.Event()
        self.lock = threading.Lock()

    def add(self, ticker, closes, **details):
        self.listings[ticker] = Listing(closes, **usual(ticker, details))

    def trade(self, ticker, quotes, **details):
        self.listings[ticker] = Traded(quotes, **usual(ticker, details))

    def travel(self, time, zone="America/New_York"):
        self.time = pd.Timestamp(time, tz=zone).tz_convert("UTC")

    def now(self):
        return self.time or pd.Timestamp.now("UTC")

    def fail(self, ticker, fault, times=math.inf):
        """Spoil the ticker's next chart requests. yfinance sends two before it sees an error.

        `fault` is a status, a pair of status and body, or "timeout".
        """
        self.faults[ticker] = (fault, times)

    def take_fault(self, ticker):
        with self.lock:
            self.requests.append(ticker)
            fault, times = self.faults.get(ticker, (None, 0))
            self.faults[ticker] = (fault, times - 1)
        return fault if times > 0 else None

    def intercept(self, monkeypatch):
        """Send all that this process asks of Yahoo through curl_cffi here."""
        send = curl_cffi.requests.Session.request

        def request(session, method, url, *args, **kwargs):
            parts = urlsplit(url)
            if parts.hostname.endswith(".yahoo.com"):
                url = parts._replace(scheme="http", netloc=f"127.0.0.1:{self.server_port}").geturl()
            return send(session, method, url, *args, **kwargs)

        monkeypatch.setattr(curl_cffi.requests.Session, "request", request)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.stopping.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path.startswith(CHART):
            self.chart(unquote(url.path.removeprefix(CHART)), parse_qs(url.query))
        elif url.path == "/v1/test/getcrumb":
            self.reply(200, "crumb")
        elif url.path == "/v7/finance/quote":
            self.reply(200, {"quoteResponse": {"result": [], "error": None}})
        else:  # the cookie and consent pages, which yfinance can do without
            self.reply(404, "Not Found")

    def chart(self, ticker, query):
        fault = self.server.take_fault(ticker)
        listing = self.server.listings.get(ticker)
        listing = listing and listing.seen_at(self.server.now())
        if fault == "timeout":
            self.server.stopping.wait()
        elif isinstance(fault, tuple):
            self.reply(*fault)
        elif fault:
            self.reply(fault, self.responses[fault][0])
        elif listing is None or listing.closes.empty:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            self.reply(404, {"chart": {"result": None, "error": error}})
        else:
            start = float(query.get("period1", [-math.inf])[0])
            stop = float(query.get("period2", [math.inf])[0])
            if -math.inf < start < 0:
                self.server.whole_histories.append(ticker)
            self.reply(200, listing.chart(ticker, start, stop, self.server.now()))

    def reply(self, status, body):
        is_text = isinstance(body, str)
        content = (body if is_text else json.dumps(body)).encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/plain" if is_text else "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *args):
        pass
