"""Settings: checked tables of keys, and the TOML files that hold them."""

from faultbed.support.settings.files import (
    Described,
    SettingsFile,
    Tables,
    parse_override,
    read_tables,
)
from faultbed.support.settings.tables import (
    Probability,
    SettingError,
    Settings,
    Whole,
    require_sum_of_one,
)
from faultbed.support.settings.writing import to_toml, to_toml_file

__all__ = [
    "Described",
    "Probability",
    "SettingError",
    "Settings",
    "SettingsFile",
    "Tables",
    "Whole",
    "parse_override",
    "read_tables",
    "require_sum_of_one",
    "to_toml",
    "to_toml_file",
]
