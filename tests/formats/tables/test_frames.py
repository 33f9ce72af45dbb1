import datetime as dt
import io
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from faultbed import InputError

DAYS = [dt.datetime(2024, 3, 1, 6), dt.datetime(2024, 3, 2, 12), dt.datetime(2024, 3, 5, 18)]
BESIDE = {
    "list": pa.array([["a", "b"], [], None]),
    "numbers in a list": pa.array([[1, 2], [3], []]),
    "struct": pa.array([{"a": "x", "b": {"c": "y"}}, None, {"a": "z", "b": None}]),
    "structs in a list": pa.array([[{"name": "bug"}], [], [{"name": "bug"}, {"name": "ui"}]]),
    "map": pa.array([[("k", 1)], [], None], pa.map_(pa.string(), pa.int8())),
    "binary": pa.array([b"\xff\0", b"", None]),
    "fixed binary": pa.array([b"ab", b"cd", b"ef"], pa.binary(2)),
    "boolean": pa.array([True, None, True]),
    "null": pa.nulls(3),
    "dictionary": pa.array(["a", None, "a"]).dictionary_encode(),
    "time": pa.array([dt.time(1), dt.time(9), None]),
    "large text": pa.array(["x" * 200_000, "", " "], pa.large_string()),
}


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO(), compression="zstd")
    return file.getvalue()


@pytest.mark.parametrize(
    "column",
    [
        pa.array([Decimal("1.00"), Decimal("4.00"), Decimal("9.00")]),
        pa.array([1, 4, 9], pa.decimal256(40, 2)),
        *(pa.array([1, 4, 9], kind) for kind in (pa.int8(), pa.uint64(), pa.float32())),
        pa.array([1, 4, 9], pa.duration("s")),
        pa.array([1, 4, 9], pa.time32("s")),
        pa.array(["1", "4", "9"]).dictionary_encode(),
        pa.array([b"1", b"4", b"9"]),
    ],
    ids=lambda column: str(column.type),
)
def test_times_of_any_type(read, column):
    assert read(parquet(FT=column)).times.tolist() == [1, 4, 9]


@pytest.mark.parametrize("kind", [pa.timestamp("ns"), pa.timestamp("ms", "Asia/Tokyo")], ids=str)
def test_dates_of_any_type(read, kind):
    assert read(parquet(created=pa.array(DAYS, kind))).times.tolist() == [0.25, 1.5, 4.75]


@pytest.mark.parametrize("kind", BESIDE)
def test_any_column_may_stand_beside_the_times(read, kind):
    assert read(parquet(FT=[1, 4, 9], other=BESIDE[kind])).times.tolist() == [1, 4, 9]


def test_a_field_of_a_struct_is_a_column(read):
    content = parquet(issue=[{"created": day, "title": "x"} for day in DAYS])
    assert read(content, column="issue.created").failures == 3


@pytest.mark.slow
@pytest.mark.parametrize("as_categories", [False, True])
def test_a_small_file_that_repeats_a_long_text_is_refused(read, as_categories):
    notes = pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["x" * 10**6])
    file = io.BytesIO()
    pq.write_table(pa.table({"note": notes}), file, compression="zstd", store_schema=as_categories)
    assert len(file.getvalue()) < 10_000
    with pytest.raises(InputError, match="past the limit"):
        read(file.getvalue())


def test_a_small_file_with_too_many_cells_is_refused(read):
    ones = pa.repeat(pa.scalar(1, pa.int8()), 600_000)
    with pytest.raises(InputError, match="past the limit of 50,000,000 cells"):
        read(parquet(**{f"c{column}": ones for column in range(90)}))
