"""The first release's home of the kinds of scenario, from which its checks import them."""

from faultbed.jobs.simulate import KINDS as KINDS
