"""A file or folder for each programming language, which names its class `LANGUAGE`."""

import sys

from faultbed.injection.protocol.language import Language
from faultbed.support.discovery import modules_in


def languages_by_suffix() -> dict[str, type[Language]]:
    languages = [module.LANGUAGE for module in modules_in(sys.modules[__name__])]
    return {suffix: language for language in languages for suffix in language.suffixes}
