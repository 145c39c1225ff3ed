"""One made-up event, written as an MT564 or as a seev.031. Model-written, about made-up companies."""

from dataclasses import dataclass, field, replace

from exdate.drafting import announcements
from exdate.drafting.draft import DraftOptions
from exdate.home import Home

KAPA, BETA, RIGHTS, NEW = "GRS999003005", "GRS998003006", "GRR999003001", "GRS999003013"
HEADER = "{1:F01BANKGRAAAXXX0000000000}{2:I564MEMBGRAAXXXXN}{4:\n"
# In the schema's order.
_DATES = {"EFFD": "FctvDt", "RDTE": "RcrdDt", "TSDT": "TradgSspdDt", "XDTE": "ExDvddDt"}
_MOVE_DATES = {"PAYD": "PmtDt", "AVAL": "AvlblDt", "LTRD": "LastTradgDt"}
_DETAILS = {"DIVI": "DvddTp", "OFFE": "OfferTp", "ESTA": "EvtStag", "CHAN": "ChngTp", "RHDI": "IntrmdtSctiesDstrbtnTp"}
_RATIOS = {"ADSR": "AddtlQtyForSbcbdRsltntScties", "ADEX": "AddtlQtyForExstgScties", "NEWO": "NewToOd"}
_PRICES = {"PRPP": "GncCshPricPdPerPdct", "OFFR": "GncCshPricRcvdPerPdct"}
_STATUSES = {"COMP": "COMP CONF", "COMU": "COMP UCON", "PREC": "INCO CONF", "PREU": "INCO UCON"}


def shares(isin=KAPA, way="CRED", **fields):
    return {"isin": isin, "way": way, "PAYD": "2024-06-17"} | fields


def cash(way="CRED", **fields):
    return {"way": way, "PAYD": "2024-06-20"} | fields


def option(code, *movements, status=None):
    return code, movements, status


@dataclass(frozen=True)
class Event:
    code: str
    options: tuple = ()
    details: dict = field(default_factory=dict)
    id: str = "CA2024000417"
    isin: str = KAPA
    function: str = "NEWM"
    status: str = "COMP"
    choice: str = "MAND"
    linked: str | None = None

    def but(self, *options, **changes):
        """Upper-case names are details, and None takes one out."""
        details = self.details | {key: changes.pop(key) for key in list(changes) if key.isupper()}
        return replace(self, options=options or self.options, details=details, **changes)

    @property
    def given(self):
        details = {"XDTE": "2024-06-12", "RDTE": "2024-06-13"} | self.details
        return {key: value for key, value in details.items() if value}


def event(code, *options, **changes):
    return Event(code).but(*options, **changes)


def mt564(one):
    general = [f":20C::CORP//{one.id}", ":20C::SEME//MSG1", f":23G:{one.function}", f":22F::CAEV//{one.code}"]
    general += [f":22F::CAMV//{one.choice}", f":25D::PROC//{one.status}"]
    lines = _sequence("GENL", general + (_sequence("LINK", [f":20C::CORP//{one.linked}"]) if one.linked else []))
    lines += _sequence(
        "USECU", [f":35B:ISIN {one.isin}", "KAPA FOODS SA", *_sequence("ACCTINFO", [":97C::SAFE//GENR"])]
    )
    if "RTUN" in one.given:
        lines += _sequence("INTSEC", [f":35B:ISIN {RIGHTS}", _mt_field("RTUN", one.given["RTUN"])])
    lines += _sequence("CADETL", [_mt_field(key, value) for key, value in one.given.items() if key != "RTUN"])
    for number, (code, movements, status) in enumerate(one.options, start=1):
        inner = [f":13A::CAON//{number:03}", f":22F::CAOP//{code}", *[f":22F::OSTA//{status}"] * bool(status)]
        for move in movements:
            fields = [f":22H::CRDB//{move['way']}", *([f":35B:ISIN {move['isin']}"] if "isin" in move else [])]
            fields += [f"/TS/{move['ticker']}"] if "ticker" in move else []
            fields += [_mt_field(key, value) for key, value in move.items() if key.isupper()]
            inner += _sequence("SECMOVE" if "isin" in move else "CASHMOVE", fields)
        lines += _sequence("CAOPTN", inner)
    return HEADER + "\n".join(lines) + "\n-}\n"


def _sequence(name, lines):
    return [f":16R:{name}", *lines, f":16S:{name}"]


def _mt_field(key, value):
    def number(text):
        return text.replace(".", ",") + "," * ("." not in text)

    if key in _DATES | _MOVE_DATES:
        return f":98{'B' if value == 'UKWN' else 'A'}::{key}//{value.replace('-', '')}"
    if key in (*_RATIOS, "RTUN"):
        return f":92D::{key}//{'/'.join(map(number, value.split('/')))}"
    if key in ("GRSS", "NETT"):
        return f":92F::{key}//{number(value)}"
    return f":90B::{key}//ACTU/{number(value)}" if key in (*_PRICES, "INDC") else f":22F::{key}//{value}"


def seev(one, version=16):
    """A seev.031 of version 11 or 16, or a seev.039 for an event that is cancelled."""
    complete, confirmed = _STATUSES[one.status].split()
    status = _x("EvtCmpltnsSts", complete) + _x("EvtConfSts", confirmed)
    general = _x("CorpActnEvtId", one.id) + _x("EvtTp/Cd", one.code) + _x("MndtryVlntryEvtTp/Cd", one.choice)
    share = _x("FinInstrmId", _x("ISIN", one.isin), _x("Desc", "KAPA FOODS SA"))
    if one.function in ("CANC", "WITH"):
        reason = _x("CxlRsnCd", "WITH" if one.function == "WITH" else "PROC")
        parts = _x("CxlAdvcGnlInf", reason, _x("PrcgSts", status)) + _x("CorpActnGnlInf", general, share)
        return _document("039.001.13", _x("CorpActnCxlAdvc", parts, _x("AcctsDtls/ForAllAccts/IdCd", "GENR")))
    given = one.given
    names = _DETAILS | ({"RHDI": "FllwngEvtTpInd"} if version > 15 else {})
    parts = [
        _x("NtfctnGnlInf", _x("NtfctnTp", one.function), _x("PrcgSts/Cd", status)),
        _x("EvtsLkg/EvtId/LkdCorpActnId", one.linked) if one.linked else "",
        _x("CorpActnGnlInf", general, _x("UndrlygScty", share)),
        _x("AcctDtls/ForAllAccts/IdCd", "GENR"),
    ]
    if "RTUN" in given:
        rights = _x("SctyId/ISIN", RIGHTS) + _x("IntrmdtSctiesToUndrlygRatio", _quantities(given["RTUN"]))
        parts.append(_x("IntrmdtScty", rights, _x("XpryDt/Dt", "2024-07-01"), _x("PstngDt/Dt", "2024-06-14")))
    codes = (_x(f"{name}/Cd", given[key]) for key, name in names.items() if key in given)
    parts.append(_x("CorpActnDtls", _dates(given, _DATES, version), *codes))
    for number, (code, movements, state) in enumerate(one.options, start=1):
        head = _x("OptnNb", f"{number:03}") + _x("OptnTp/Cd", code) + (_x("OptnAvlbtySts/Cd", state) if state else "")
        moves = (_movement(move, version) for move in sorted(movements, key=lambda move: "isin" not in move))
        parts.append(_x("CorpActnOptnDtls", head, _x("DfltPrcgOrStgInstr/DfltOptnInd", "true"), *moves))
    return _document(f"031.001.{version}", _x("CorpActnNtfctn", *parts))


def _document(name, body):
    body = body.replace("><", ">\n<")
    namespace = f"urn:iso:std:iso:20022:tech:xsd:seev.{name}"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="{namespace}">\n{body}\n</Document>\n'


def _movement(move, version):
    def money(name, text):
        return f'<{name} Ccy="{text[:3]}">{text[3:]}</{name}>'

    def some(name, paths, write):
        found = [_x(path, write(move[key])) for key, path in paths.items() if key in move]
        return _x(name, *found) if found else ""

    head = _x("CdtDbtInd", {"CRED": "CRDT", "DEBT": "DBIT"}[move["way"]]) + _dates(move, _MOVE_DATES, version)
    paths = {"INDC": "IndctvOrMktPric/IndctvPric"} | _PRICES
    prices = some("PricDtls", paths, lambda text: _x("AmtPric", _x("AmtPricTp", "ACTU"), money("PricVal", text)))
    if "isin" not in move:
        word = "Dstrbtn" if version >= 15 else "Dvdd"
        rates = some("RateAndAmtDtls", {"GRSS": f"Grss{word}Rate", "NETT": f"Net{word}Rate"}, lambda t: money("Amt", t))
        return _x("CshMvmntDtls", head, rates, prices)
    ticker = _x("OthrId", _x("Id", move["ticker"]), _x("Tp/Cd", "TIKR")) if "ticker" in move else ""
    ratios = some("RateDtls", _RATIOS, lambda text: _x("QtyToQty", _quantities(text)))
    return _x("SctiesMvmntDtls", _x("SctyDtls/FinInstrmId", _x("ISIN", move["isin"]), ticker), head, ratios, prices)


def _dates(given, names, version):
    def path(name, day):
        # Version 16 has dropped the time of day from the other dates that are used here.
        return "DtCd/Cd" if day == "UKWN" else "Dt/Dt" if version == 11 or name == "TradgSspdDt" else "Dt"

    found = ((name, given[key]) for key, name in names.items() if key in given)
    return _x("DtDtls", *(_x(f"{name}/{path(name, day)}", day) for name, day in found))


def _quantities(text):
    return "".join(map(_x, ("Qty1", "Qty2"), text.split("/")))


def _x(path, *inner):
    names = path.split("/")
    return "".join([*(f"<{name}>" for name in names), *inner, *(f"</{name}>" for name in reversed(names))])


WRITERS = {"mt564": mt564, "seev 11": lambda one: seev(one, 11), "seev 16": seev}


def drafted(folder, content, home=None, **told):
    path = folder / "message.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return announcements.draft(home or Home(folder / "no-home"), path, DraftOptions(**{"underlying": "KAPA"} | told))


def values(draft):
    return {key: term.value for key, term in draft.terms.items()}


OLD = shares(way="DEBT")
BONUS = event("BONU", option("SECU", shares(ADEX="1/22")))
REVERSE_SPLIT = event("SPLR", option("SECU", OLD, shares(NEW, NEWO="1/16.5"), cash()))
PAYMENT = event("CAPD", option("CASH", cash(GRSS="EUR0.5", NETT="EUR0.475")))
_EXERCISE = option("EXER", shares(RIGHTS, "DEBT"), shares(NEWO="4/11"), cash("DEBT", PRPP="EUR0.4"))
OFFER = event("RHTS", _EXERCISE, option("LAPS"), option("OVER"), choice="CHOS", RTUN="1/1")
DISTRIBUTION = event("RHDI", option("SECU", shares(RIGHTS, ADEX="2/3")), RHDI="EXRI", linked="CA2")
EXERCISE = event("EXRI", _EXERCISE, option("LAPS"), id="CA2", isin=RIGHTS, choice="CHOS", XDTE=None, RDTE=None)
MERGER = event("MRGR", option("SECU", OLD, shares(BETA, ticker="BETA", NEWO="3/4")), XDTE=None, EFFD="2024-06-12")
SQUEEZE_OUT = event("TEND", option("CASH", OLD, cash(OFFR="EUR12.3")), XDTE=None, EFFD="2024-06-12")
SPIN_OFF = event("SOFF", option("SECU", shares(BETA, ADEX="1/4", INDC="EUR2.1")))
RENAME = MERGER.but(option("SECU", OLD, shares(NEW, ticker="LAMD", NEWO="1/1")), code="CHAN", CHAN="NAME")


def _ratio(kind, before, after, **more):
    return {"kind": kind, "shares_before": before, "shares_after": after} | more


# Each with all its terms but those of COMMON.
COMMON = ("underlying", "issuer", "isin", "event_id", "ex_date", "record_date", "products")
DRAFTED = {
    "bonus": ([BONUS], _ratio("bonus_issue", "22", "23", new_shares_date="2024-06-17")),
    "split by NEWO": ([event("SPLF", option("SECU", OLD, shares(NEWO="3/1")))], _ratio("split", "1", "3")),
    "split by ADEX": ([event("SPLF", option("SECU", shares(ADEX="2/1")))], _ratio("split", "1", "3")),
    "reverse split": (
        [REVERSE_SPLIT],
        _ratio("reverse_split", "16.5", "1", new_isin=NEW, new_shares_date="2024-06-17"),
    ),
    "first trading day": (
        [REVERSE_SPLIT.but(option("SECU", OLD, shares(NEWO="1/10", AVAL="2024-06-18")), TSDT="2024-06-12")],
        _ratio("reverse_split", "10", "1", new_shares_date="2024-06-18"),
    ),
    "capital return": ([PAYMENT], {"kind": "capital_return", "amount": "0.5"}),
    "decrease": (
        [event("DECR", option("CASH", cash(OFFR="EUR0.12")))],
        {"kind": "capital_return", "amount": "0.12"},
    ),
    "cancelled option": (
        [PAYMENT.but(option("CASH", cash(GRSS="EUR9"), status="CANC"), *PAYMENT.options)],
        {"kind": "capital_return", "amount": "0.5"},
    ),
    "special dividend": ([PAYMENT.but(code="DVCA", DIVI="SPEC")], {"kind": "special_dividend", "amount": "0.5"}),
    "rights": ([OFFER], _ratio("rights_issue", "11", "15", subscription_price="0.4")),
    "two rights a share": ([OFFER.but(RTUN="2/1")], _ratio("rights_issue", "11", "19", subscription_price="0.4")),
    "rights in two events": ([EXERCISE, DISTRIBUTION], _ratio("rights_issue", "33", "41", subscription_price="0.4")),
    "merger": ([MERGER], _ratio("merger", "4", "3", new_underlying="BETA", new_isin=BETA)),
    "merger with cash": (
        [MERGER.but(option("CASE", OLD, shares(BETA, ticker="BETA", NEWO="3/4"), cash(OFFR="EUR1")))],
        _ratio("merger", "4", "3", amount="1", new_underlying="BETA", new_isin=BETA),
    ),
    "merger for cash": ([SQUEEZE_OUT.but(code="MRGR")], {"kind": "early_expiry", "settlement_price": "12.3"}),
    "squeeze-out": ([SQUEEZE_OUT], {"kind": "early_expiry", "settlement_price": "12.3"}),
    "last trading day": (
        [SQUEEZE_OUT.but(option("CASH", OLD | {"LTRD": "2024-06-11"}, cash(OFFR="EUR12.3")), EFFD="2024-06-28")],
        {"kind": "early_expiry", "settlement_price": "12.3"},
    ),
    "spin-off": ([SPIN_OFF], {"kind": "spin_off", "spun_off_per_share": "0.25", "spun_off_price": "2.1"}),
    "rename": ([RENAME], {"kind": "rename", "new_underlying": "LAMD", "new_isin": NEW}),
}
# Each with how one of its problems starts.
REFUSED = {
    "unconfirmed": ([BONUS.but(status="COMU")], "event CA2024000417 is not confirmed"),
    "incomplete": ([BONUS.but(status="PREC")], "event CA2024000417 is incomplete"),
    "subject to approval": ([BONUS.but(ESTA="SUAP")], "event CA2024000417 is still subject"),
    "voluntary": ([BONUS.but(choice="VOLU")], "event CA2024000417 is not marked as mandatory"),
    "unknown ex-date": ([MERGER.but(XDTE="UKWN")], "ex_date: is not known"),
    "effective date of a split": ([REVERSE_SPLIT.but(XDTE=None, EFFD="2024-06-12")], "ex_date: is missing"),
    "earlier suspension": ([REVERSE_SPLIT.but(TSDT="2024-06-10")], "ex_date: the message contradicts"),
    "no session": ([BONUS.but(XDTE="2024-06-09")], "ex_date: 2024-06-09 (Sunday)"),
    "unknown new shares": (
        [REVERSE_SPLIT.but(option("SECU", shares(NEWO="1/10", PAYD="UKWN"), cash()))],
        "new_shares_date: is not known",
    ),
    "upside down": ([REVERSE_SPLIT.but(option("SECU", shares(NEWO="10/1")))], "shares_after: a reverse split"),
    "two ratios": ([BONUS.but(option("SECU", shares(ADEX="1/22", NEWO="2/1")))], "shares_after: the message contra"),
    "added and taken": ([BONUS.but(option("SECU", OLD, shares(ADEX="1/22")))], "shares_after: the ratio adds"),
    "bonus in another class": ([BONUS.but(option("SECU", shares(BETA, ADEX="1/2")))], "shares_after: the added"),
    "bonus with cash": (
        [BONUS.but(option("CASE", shares(ADEX="1/2"), cash(GRSS="EUR1")))],
        "kind: the message moves cash as well as shares",
    ),
    "cash with shares": (
        [PAYMENT.but(option("CASE", shares(NEWO="1/2"), cash(GRSS="EUR1")))],
        "kind: the message moves shares as well as cash",
    ),
    "two options": ([PAYMENT.but(*PAYMENT.options, *BONUS.options)], "amount: holders have 2 options"),
    "dollars": ([PAYMENT.but(option("CASH", cash(GRSS="USD0.5")))], "amount: is in USD"),
    "net only": ([PAYMENT.but(option("CASH", cash(NETT="EUR0.475")))], "amount: is missing"),
    "two payments": ([PAYMENT.but(option("CASH", *[cash(GRSS="EUR1")] * 2))], "amount: holders are paid in several"),
    "cash taken": ([PAYMENT.but(option("CASH", cash("DEBT", GRSS="EUR1")))], "amount: the cash is taken"),
    "rights alone": ([DISTRIBUTION], "shares_after: is missing: an RHDI counts rights"),
    "exercise alone": ([EXERCISE], "kind: an EXRI is on the rights"),
    "exercise unconfirmed": ([DISTRIBUTION, EXERCISE.but(status="COMU")], "event CA2 is not confirmed"),
    "exercise withdrawn": ([DISTRIBUTION, EXERCISE.but(function="WITH")], "the rights' exercise, event CA2"),
    "another's exercise": ([DISTRIBUTION, EXERCISE.but(isin=BETA)], "the file holds 2 different messages"),
    "rights for a bonus": ([DISTRIBUTION.but(RHDI="BONU")], "kind: the rights are not"),
    "rights for each share": ([OFFER.but(RTUN=None)], "shares_after: the ratio counts rights"),
    "rights to bonds": (
        [OFFER.but(option("EXER", shares(BETA, NEWO="1/2", PRPP="EUR1")))],
        "shares_after: the rights buy another",
    ),
    "voluntary offer": ([SQUEEZE_OUT.but(choice="VOLU")], "kind: an offer ends contracts only"),
    "partial offer": ([SQUEEZE_OUT.but(OFFE="PART")], "kind: an offer ends contracts only"),
    "offer in shares": ([MERGER.but(code="TEND")], "kind: an offer ends contracts only"),
    "no acquirer": ([MERGER.but(option("SECU", OLD, shares(BETA, NEWO="3/4")))], "new_underlying: is missing"),
    "two acquirers": (
        [MERGER.but(option("SECU", shares(BETA, NEWO="1/1"), shares(NEW, NEWO="1/1")))],
        "shares_after: holders receive securities in several",
    ),
    "no spun-off price": ([SPIN_OFF.but(option("SECU", shares(BETA, ADEX="1/4")))], "spun_off_price: is missing"),
    "change of terms": ([RENAME.but(CHAN="TERM")], "kind: the change is not one of name"),
    "stock dividend": ([BONUS.but(code="DVSE")], "kind: exdate drafts no action"),
    "two events": ([BONUS, PAYMENT.but(id="CA3")], "the file holds 2 different messages"),
    "announced and withdrawn": ([BONUS, BONUS.but(function="WITH")], "the file holds 2 different messages"),
}
