"""Validated tables of settings, and the TOML files that hold them."""

from faultbed.support.settings.files import Described as Described
from faultbed.support.settings.files import SettingsFile as SettingsFile
from faultbed.support.settings.files import Tables as Tables
from faultbed.support.settings.files import parse_override as parse_override
from faultbed.support.settings.files import read_tables as read_tables
from faultbed.support.settings.tables import Probability as Probability
from faultbed.support.settings.tables import SettingError as SettingError
from faultbed.support.settings.tables import Settings as Settings
from faultbed.support.settings.tables import Whole as Whole
from faultbed.support.settings.tables import require_sum_of_one as require_sum_of_one
from faultbed.support.settings.writing import to_toml as to_toml
from faultbed.support.settings.writing import to_toml_file as to_toml_file
