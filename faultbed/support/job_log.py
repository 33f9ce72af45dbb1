"""What a job has to tell its user beside its result."""

from faultbed.support.progress import Progress


class JobLog:
    """A job's warnings, and the CPU seconds that the program took in each of its stages."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.warnings: list[str] = []
        self.cpu_seconds: dict[str, float] = {}

    def warn(self, *messages: str) -> None:
        """Show each new warning now, and keep it for the report."""
        # A progress object that was written for an earlier release may have only `note`.
        show = getattr(self.progress, "warn", self.progress.note)
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                show(message)
