"""Writes a study's tables as CSV and as Parquet, a part at a time so that memory stays flat."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow
import pyarrow.csv
import pyarrow.parquet

from faultbed.results.csv_files import to_csv, typed_frame
from faultbed.study.dataset import schema
from faultbed.study.dataset.rows import CampaignRows, unpacked
from faultbed.study.dataset.tolerance import Totals, totals_of
from faultbed.study.scoring.scores import Row
from faultbed.support.text import guarded

CAMPAIGNS_AT_ONCE = 200
# Parquet's writer holds on to something for each group of rows, so the groups must not be small.
ROWS_IN_A_GROUP = 100_000
ARROW_TYPES = {
    schema.INTEGER: pyarrow.int64(),
    schema.NUMBER: pyarrow.float64(),
    schema.TEXT: pyarrow.string(),
    schema.FLAG: pyarrow.bool_(),
}
NUMERIC = schema.INTEGER, schema.NUMBER
CSV_ROWS = pyarrow.csv.WriteOptions(include_header=False, batch_size=10_000)


class WrittenTables(NamedTuple):
    """The files, the `totals` of each table with real numbers, and each warning's campaigns."""

    paths: dict[str, Path]
    totals: dict[str, Totals]
    warnings: Mapping[str, set[int]]


def write_tables(
    outcomes: Iterable[CampaignRows], specs: Mapping[str, schema.TableSpec], folder: Path
) -> WrittenTables:
    warnings = defaultdict[str, set[int]](set)
    with contextlib.ExitStack() as files:
        writers = [
            files.enter_context(contextlib.closing(_TableWriter(folder / name, spec)))
            for name, spec in specs.items()
        ]
        for part in _parts(outcomes):
            for row in _rows(part, "warnings"):
                warnings[row["warning"]].add(row["campaign"])
            blocks = {source: unpacked(block) for source, block in part[0].columns.items()}
            for writer in writers:
                if writer.source in blocks:
                    writer.add_columns(blocks[writer.source])
                else:
                    writer.add_rows(_rows(part, writer.source))
    totals = {
        name: dict(writer.totals)
        for (name, spec), writer in zip(specs.items(), writers, strict=True)
        if schema.NUMBER in spec.types.values()
    }
    return WrittenTables({path.name: path for path in sorted(folder.iterdir())}, totals, warnings)


def _parts(outcomes: Iterable[CampaignRows]) -> Iterator[list[CampaignRows]]:
    """Group the campaigns for writing. A batch in columns is a group by itself."""
    part = []
    for outcome in outcomes:
        part.append(outcome)
        if "campaigns" in outcome.columns or len(part) == CAMPAIGNS_AT_ONCE:
            yield part
            part = []
    if part:
        yield part


def _rows(part: list[CampaignRows], source: str) -> list[Row]:
    return [{"campaign": one.campaign} | row for one in part for row in one.tables.get(source, ())]


class _TableWriter:
    def __init__(self, stem: Path, spec: schema.TableSpec) -> None:
        self.source, self._types = spec.source, spec.types
        self._schema = pyarrow.schema({key: ARROW_TYPES[kind] for key, kind in spec.types.items()})
        # Arrow cannot open a path that is not UTF-8.
        self._binary = stem.with_suffix(".parquet").open("wb")
        self._parquet = pyarrow.parquet.ParquetWriter(self._binary, self._schema)
        self._text = stem.with_suffix(".csv").open("wb")
        self._text.write(to_csv(typed_frame([], self._types)).encode())
        self._group: list[Any] = []
        self.totals = dict.fromkeys((n for n, kind in spec.types.items() if kind in NUMERIC), 0.0)

    def add_rows(self, rows: list[Row]) -> None:
        if rows:
            self._text.write(to_csv(typed_frame(rows, self._types), header=False).encode())
            self._add_to_parquet(pyarrow.Table.from_pylist(rows, self._schema))

    def add_columns(self, block: Any) -> None:
        """Append an Arrow table. Arrow writes CSV far faster than pandas, but quotes all text."""
        given = {name: block[name].combine_chunks() for name in block.column_names}
        columns = [given.get(name, pyarrow.nulls(len(block))) for name in self._types]
        for_text = pyarrow.table(list(map(_guarded, columns)), names=list(self._types))
        pyarrow.csv.write_csv(for_text, self._text, CSV_ROWS)
        self._add_to_parquet(pyarrow.table(columns, names=list(self._types)).cast(self._schema))

    def close(self) -> None:
        with self._text, self._binary, self._parquet:
            self._flush()

    def _add_to_parquet(self, table: Any) -> None:
        self._group.append(table)
        if sum(map(len, self._group)) >= ROWS_IN_A_GROUP:
            self._flush()

    def _flush(self) -> None:
        if self._group:
            table, self._group = pyarrow.concat_tables(self._group), []
            self._parquet.write_table(table)
            for name, total in totals_of({n: table[n].to_numpy() for n in self.totals}).items():
                self.totals[name] += total


def _guarded(column: Any) -> Any:
    if pyarrow.types.is_string(column.type):
        column = column.dictionary_encode()
    if not pyarrow.types.is_dictionary(column.type):
        return column
    texts = [text and guarded(text) for text in column.dictionary.to_pylist()]
    return pyarrow.array(texts, pyarrow.string()).take(column.indices)
