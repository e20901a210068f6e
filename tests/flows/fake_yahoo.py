"""Yahoo Finance on loopback, for the real yfinance to talk to.

    yahoo.add("SPY", closes, adjusted=...)    # list a ticker, or replace its history
    yahoo.trade("SPY", quotes, splits={"2023-08-10": 2}, dividends={"2023-08-11": 0.5})
                                              # the same from real quotes, adjusted as days pass
    yahoo.travel("2023-08-10 18:30")          # set the clock (New York); later bars are hidden
    yahoo.fail("SPY", 429, times=2)           # or 500, or "timeout"; for ever without `times`
    yahoo.requests                            # the ticker of every chart request so far

The `yahoo` fixture starts one and sends yfinance's requests to it, and gives the source its clock.
"""

import json
import math
import threading
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import curl_cffi.requests
import pandas as pd

CHART = "/v8/finance/chart/"
OPENS, CLOSES = pd.Timedelta(hours=9, minutes=30), pd.Timedelta(hours=16)
RANGES = ["1d", "5d", "1mo", "3mo", "6mo", "1y", "2y", "5y", "10y", "ytd", "max"]


@dataclass
class Listing:
    """A ticker's history by local date. As at Yahoo, `closes` is already adjusted for splits."""

    closes: pd.Series
    adjusted: pd.Series | None = None
    currency: str = "USD"
    zone: str = "America/New_York"
    dividends: dict = field(default_factory=dict)  # date: amount
    splits: dict = field(default_factory=dict)  # date: new shares for one old

    def seen_at(self, now):
        """The listing without the bars that open after `now`."""
        is_open = [self.stamp(date) <= now.timestamp() for date in self.closes.index]
        return replace(self, closes=self.closes[is_open])

    def stamp(self, date, time=OPENS):
        return int((pd.Timestamp(date) + time).tz_localize(self.zone).timestamp())

    def chart(self, ticker, start, stop):
        """The reply for the bars that open in [start, stop), in seconds since 1970."""
        dates = [date for date in self.closes.index if start <= self.stamp(date) < stop]
        result = {"meta": self.meta(ticker), "indicators": {"quote": [{}], "adjclose": [{}]}}
        if dates:
            adjusted = self.closes if self.adjusted is None else self.adjusted
            quote = dict.fromkeys(("open", "high", "low", "close"), cells(self.closes[dates]))
            result["timestamp"] = [self.stamp(date) for date in dates]
            result["indicators"] = {
                "quote": [quote | {"volume": [1000] * len(dates)}],
                "adjclose": [{"adjclose": cells(adjusted[dates])}],
            }
            if events := self.events(dates):
                result["events"] = events
        return {"chart": {"result": [result], "error": None}}

    def events(self, dates):
        dividends = {date: {"amount": amount} for date, amount in self.dividends.items()}
        splits = {
            date: {"numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
            for date, ratio in self.splits.items()
        }
        events = {}
        for kind, by_date in (("dividends", dividends), ("splits", splits)):
            for date, event in by_date.items():
                if pd.Timestamp(date) in dates:
                    stamp = self.stamp(date)
                    events.setdefault(kind, {})[str(stamp)] = event | {"date": stamp}
        return events

    def meta(self, ticker):
        last = self.closes.index[-1]
        local = (last + OPENS).tz_localize(self.zone)
        zone = {"timezone": local.tzname(), "gmtoffset": int(local.utcoffset().total_seconds())}
        hours = zone | {"start": self.stamp(last), "end": self.stamp(last, CLOSES)}
        return zone | {
            "symbol": ticker,
            "currency": self.currency,
            "exchangeName": "NMS",
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": self.zone,
            "firstTradeDate": self.stamp(self.closes.index[0]),
            "regularMarketTime": self.stamp(last, CLOSES),
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
            "priceHint": 2,
            "dataGranularity": "1d",
            "validRanges": RANGES,
        }


class Traded(Listing):
    """`closes` and `dividends` are as traded and paid. Yahoo's view follows from past events."""

    def seen_at(self, now):
        closes = super().seen_at(now).closes.astype(float)
        splits, paid = (
            {pd.Timestamp(d): v for d, v in events.items() if pd.Timestamp(d) in closes.index}
            for events in (self.splits, self.dividends)
        )
        for date, ratio in splits.items():
            closes[closes.index < date] /= ratio
            paid = {day: cash / ratio if day < date else cash for day, cash in paid.items()}
        adjusted = closes.copy()
        for date, cash in paid.items():
            before = closes.index < date
            if before.any():
                adjusted[before] *= 1 - cash / closes[before].dropna().iloc[-1]
        return Listing(closes, adjusted, self.currency, self.zone, paid, splits)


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
        self.listings[ticker] = Listing(closes, **details)

    def trade(self, ticker, quotes, **details):
        self.listings[ticker] = Traded(quotes, **details)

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
            self.reply(200, listing.chart(ticker, start, stop))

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
