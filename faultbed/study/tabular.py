"""The first release's home of `TabularResult`, from which its checks import it."""

from faultbed.results.reported import TabularResult as TabularResult
