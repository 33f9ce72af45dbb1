"""The words that columns' names are made of, and those that mean something in a cell.

Names are matched by whole words from `words_of`, never by letters, and cells through `phrase_of`.
"""

import functools
import re
from unicodedata import normalize


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


FAILURE = _set("failure fault defect bug error crash incident issue problem anomaly outage ticket")
FAILURES = _set(
    "failures faults defects bugs errors crashes incidents issues problems anomalies outages "
    "tickets reports fails failed crashed events fc cfc"
)
FOUND = _set(
    "created creation create opened reported logged found detected detection discovered submitted "
    "submit filed raised observed entered occurred new arrivals"
)
FIXED = _set(
    "corrected correction corrections fixed fix fixes closed close resolved resolution removed "
    "repaired repair repairs completed done merged verified remaining left backlog outstanding "
    "reopened unresolved"
)
CHANGED = _set(
    "changed change updated update modified edited viewed due delta last exported aktualisiert "
    "mise mis actualizada actualizado atualizado 更新日"
)
DISTINCT = _set("unique distinct saved")
COUNT = _set("count counts number num no nr # frequency qty quantity")
NUMBERING = _set("no nr num number # id key index idx fn i seq sequence row iid")
CUMULATIVE = _set("cum cumul cumulative cumulated accumulated accum running cfc")
TOTAL = _set("total totals sum all overall")
BETWEEN = _set("between inter interfailure interarrival gap gaps tbf ift if dt")
TIME = _set("time times t ft elapsed runtime uptime run age end")
DATE = _set("date datetime timestamp when ts")
PERIOD = _set("interval period hour day week wk month quarter year sprint iteration")
UNIT = _set(
    "ms s sec secs seconds min mins minutes h hr hrs hours days weeks months years runs cycles "
    "intervals periods"
)
LENGTH = _set("length duration width")
EACH = _set("per each this by daily weekly monthly during")
START = _set("start starting begin beginning from commencing")
END = _set("end ending ended to until through asof")
EFFORT = _set(
    "effort staff testers person man people tests cases testcases executed coverage usage "
    "transactions load workload"
)
INDICATOR = _set("indicator event censored censor censoring cens suspended suspension")
SYSTEM = _set("system project product release version program application app dataset series")
SYSTEM |= {"unit", "serial", "vehicle"}
KIND = _set(
    "severity sev priority type kind class category status state result outcome component module "
    "subsystem label labels tags tracker reason code level impact conclusion verdict"
)
SEVERITIES = _set("blocker critical major minor trivial high medium low cosmetic fatal serious")
ASIDE = _set(
    "comments votes watchers reactions points estimate spent downtime down cost size line loc kloc "
    "title summary description note notes"
)
DERIVED = _set(
    "mean average avg rate intensity density percent % ratio predicted estimated expected fitted "
    "forecast mtbf mttf mttr plan planned target goal projected"
)
YES, NO = _set("1 true yes y"), _set("0 false no n")
# These add nothing to a name's meaning, and take nothing from it.
FILLER = _set(
    "of the at on in so far since previous prev as open test testing cpu exec execution "
    "operating software calendar arrival ttf n is right next actual"
)
KNOWN = frozenset().union(
    FAILURE, FAILURES, FOUND, FIXED, CHANGED, COUNT, NUMBERING, CUMULATIVE, TOTAL, BETWEEN, TIME,
    DATE, PERIOD, UNIT, LENGTH, EACH, START, END, EFFORT, INDICATOR, SYSTEM, KIND, ASIDE, DERIVED,
    FILLER, DISTINCT,
)  # fmt: skip

# The names of columns that may say whether a row is a failure, or what else it is.
STATES = _set("status state type result outcome conclusion verdict event indicator")
LABELS = _set("label labels tags")
CLASSIFYING = LABELS | _set(
    "type kind tracker category class severity resolution status state reason event "
    "conclusion level"
)
REPORTS = _set("bug defect issue ticket incident problem anomaly")
# A row with anything in such a column is no failure of its own.
LINKS = ("pull request", "dupe of", "dup id", "duplicate of")

# What cells say.
FAILED = _set("f fail failed failure event observed exact uncensored")
SURVIVED = _set("s c e end suspended suspension censored pass passed ok success none")
SURVIVED |= {"right censored"}
# What trackers call a bug. The English words for a failure are less sure to be a type.
BUGS = _set(
    "bug bugs defect fehler defekt anomalie bogue défaut erreur defecto fallo erro defeito falha "
    "errore difetto fout błąd chyba hiba hata fel feil fejl virhe ошибка дефект помилка "
    "バグ 不具合 障害 缺陷 故障 错误 錯誤 臭蟲 버그 결함"
)
FAILURE_LABELS = FAILURE - {"issue", "ticket", "crash"}
SYMPTOMS = _set("crash hang timeout exception freeze wrong trap abort leak")
_FAILING = BUGS | FAILURE_LABELS | SYMPTOMS | _set("regression fatal critical severe emergency")
FAILING = re.compile(rf"(.* )?({'|'.join(_FAILING)})( .*)?")
# These mean a duplicate or a rejection under any heading.
DISCARDED = re.compile(
    r"dup(li[ck]\w+)?|doublon|rejeté|rechazad.|rejeitad.|abgewiesen|дубликат|отклонен.?"
    r"|重[複复].*|却下|중복"
)
OTHER_WORK = re.compile(
    r"(user )?story|epic|(sub ?|technical )?task|(new )?feature( request)?|enhancement|improvement"
    r"|question|documentation|docs|support|spike|chore|wish|idea|initiative|requirement|test case"
    r"|(change|service|pull|merge) request|product backlog item"
    r"|repair|fix|restart|reboot|maintenance|release|upgrade|deployment|checkpoint"
    r"|trace|debug|info|information|notice|warn|warning"
)
REJECTED = re.compile(
    rf"{DISCARDED.pattern}|invalid|not ?a ?(bug|defect|problem)|rejected|works (as|for) \w+"
    r"|worksforme|(as|by) design(ed)?|not ?planned|spam|success|skipped|cancell?ed"
)

_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+|[#%]")
_SHORTEST_STEM, _LONGEST_COMPOUND = 3, 40


def words_of(name: str) -> list[str]:
    """Split a name into words in lower case.

    >>> words_of("createdAt"), words_of("weekending"), words_of("Calendar_Legend")
    (['created', 'at'], ['week', 'ending'], ['calendar', 'legend'])
    """
    spaced = _CAPITAL.sub(" ", name).lower()
    return [part for word in _WORD.findall(spaced) for part in _parts(word)]


def phrase_of(text: str) -> str:
    """Return a cell's words in lower case, with single spaces between them.

    >>> phrase_of("End_of-TEST!")
    'end of test'
    """
    return re.sub(r"[\W_]+", " ", normalize("NFKC", text).lower()).strip()


def _parts(word: str) -> tuple[str, ...]:
    """Split words that were run together, but only if every part is known."""
    parts = _split(word) if len(word) <= _LONGEST_COMPOUND else ()
    has_stem = any(len(part) >= _SHORTEST_STEM and part not in FILLER for part in parts)
    return parts if has_stem else (word,)


@functools.lru_cache(maxsize=4096)
def _split(letters: str, first: bool = True) -> tuple[str, ...]:
    if letters in KNOWN and len(letters) > 1:
        return (letters,)
    for cut in reversed(range(1, len(letters))):
        head = letters[:cut]
        stands_alone = len(head) > 1 or (first and head == "n")
        if head in KNOWN and stands_alone and (rest := _split(letters[cut:], False)):
            return (head, *rest)
    return ()
