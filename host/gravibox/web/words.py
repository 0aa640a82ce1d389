"""The commands and the page share their messages. This puts their keys and codes into words."""

import re

from gravibox.common.errors import Question
from gravibox.report import formats
from gravibox.report.names import COLUMNS
from gravibox.settings import keys_of
from gravibox.settings.own_plans import plan_title
from gravibox.settings.schema import SECTIONS
from gravibox.sheets import units
from gravibox.web.limit_rows import TITLES
from gravibox.web.site import listed
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES

# A user's text in quotes, which stays as it is; an option; or a key such as water_temp_c.
PARTS = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"[^"]*")"""
    r"|(?<![\w-])(--[a-z][a-z-]+)|(?<![\w/\\])([a-z][a-z0-9.]*_\w+)(?![\w/\\]|\.\w)"
)
LABELS = {
    "number": "Pattern of the numbers",
    "first_serial": "First running number",
    "second_person": "A second person must approve",
    "signing_key": "Signing key in use",
    "signing_certificate": "Signing key's certificate",
    "timestamp_url": "Timestamp server",
}
_PLAIN_KEYS = {"net_g": "net mass", "limit_table": "limit table"}
_PLAIN_KEYS |= {f"{x}_g": f"{x} mass" for x in ("empty", "filled", "immersed", "holder")}
_PLAIN_KEYS |= {f"{x}_g": f"mass {x}" for x in ("before", "after")}
_PLAIN_KEYS |= {"second_person": "the rule for certificates", "signing_key": "signing key"}
_KEYS = {key for section in (*SECTIONS, "certificates") for key in keys_of(section)}
_KEYS |= {*_PLAIN_KEYS, *COLUMNS, *TITLES, "point_ml", "flow_l_h", "volume_l", "volume_ml"}

# Codes that are no word, so that they can be replaced wherever they stand.
_CODES = {name: table["standard"] for name, table in (VOLUME_TABLES | METER_TABLES).items()}
_CODES |= {name: plan_title(name) for name in METER_PLANS}
_CODES |= {"cipm2007": "CIPM-2007", "oiml": "OIML", "tanaka": "Tanaka", "iapws": "IAPWS"}
_CODES |= {"jones-harris": "Jones and Harris", "msl": "MSL"}
_CODES |= {"water_temp": "water thermometer", "air_temp": "air thermometer"}
_CODE = re.compile(
    rf"(?<![\w'/\\-])({'|'.join(sorted(map(re.escape, _CODES), key=len, reverse=True))})(?![\w\\-])"
)
FILES = {"lab.toml": "Settings file", "users.json": "Users' file", "tokens.json": "Tokens' file"}

# A file that must be corrected by hand keeps its path. A remedy that only a command has stays too.
_ADVICE = {
    r"run gravibox verify --repair BACKUP": "repair the store from a backup, under Status",
    r"then --repair BACKUP, or sign it off with --accept": "then repair it or sign it off",
    r"with gravibox verify --accept": "after verifying the store, under Status",
    r"run gravibox verify(?! --)": "verify the store under Status",
    r"run gravibox install": "install the box again",
    r"(used only with \S[^=]*) = ": r"\1 set to ",
    r"; check --(data|store)": "",
    r"GRAVIBOX_SIGNING_PASSWORD does not hold its password": "its password is wrong or missing",
    r"set signing_certificate to": "give",
    r"(\[certificates\] in )?(?<![\w/\\.])lab\.toml(?!\.)": "the laboratory's setup",
}


def label(key: str) -> str:
    return LABELS.get(key) or formats.heading(key)


def choice(code: str) -> str:
    """The caption of one of a setting's choices."""
    is_unit = "/" in code or code in ("gal", "gpm", "ft3", "m3")
    return _CODES.get(code) or (code.replace("3", "³") if is_unit else formats.words(code))


def codes(text: object) -> str:
    """Name each shipped table and formula. One that the laboratory has replaced is not that."""
    if not _CODE.search(text := str(text)):
        return text
    own = {each["name"] for each in listed().lab.limits}
    own |= {each["name"] for each in listed().lab.plans}
    return _CODE.sub(lambda found: found[0] if found[0] in own else _CODES[found[0]], text)


def plain(message: object) -> str:
    """A refusal or a warning, with no key, code or option in it."""
    text = message.cause if isinstance(message, Question) else str(message)
    for advice, said in _ADVICE.items():
        text = re.sub(advice, said, text)
    return codes(keys_in_words(text, only_known=True))


def keys_in_words(text: str, only_known: bool = False) -> str:
    """With `only_known`, a name that merely ends like a unit stays, as it may be someone's id."""
    return PARTS.sub(lambda found: _name(found[2], only_known) if found[2] else found[0], text)


def _name(text: str, only_known: bool) -> str:
    key = text.rpartition(".")[2]
    if not (key in _KEYS or (units.suffix_of(key) and not only_known)):
        return text
    name = _PLAIN_KEYS.get(key) or label(key)
    name = name[0].lower() + name[1:] if name[1:2].islower() else name
    return (
        name if key == text else f"the {formats.equipment(text.partition('.')[0]).lower()}'s {name}"
    )
