"""The stored tables of a step."""

import errno
from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd
import psycopg
from django.db import connection, models

from somnarium.basics.long_tables import LongTable, Table, TablesOnDemand
from somnarium_web.archive.models import Study
from somnarium_web.runs.tables import from_parquet, parquet_pieces
from somnarium_web.services import room


class Output(models.Model):
    """The tables of one step. A later run in the study that has a part with the same `key` reuses them."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="+")
    key = models.CharField(max_length=64, blank=True, db_index=True)

    def __str__(self) -> str:
        return self.key

    @classmethod
    def holding(cls, study: Study, tables: Mapping[str, Table], key: str = "") -> "Output":
        output = cls.objects.create(study=study, key=key)
        for name, table in tables.items():
            for piece, data in enumerate(parquet_pieces(table)):
                if piece and (shortage := room.shortage()):
                    raise OSError(errno.ENOSPC, shortage.removesuffix("."))
                StoredTable.objects.create(output=output, name=name, piece=piece, parquet=data)
        return output

    def frames(self) -> TablesOnDemand:
        names = dict.fromkeys(self.tables.values_list("name", flat=True))
        return TablesOnDemand({name: LongTable(partial(self._frames_of, name)) for name in names})

    def parquets(self, name: str) -> Iterator[bytes]:
        return parquets_of(self.tables.filter(name=name))

    def _frames_of(self, name: str) -> Iterator[pd.DataFrame]:
        return map(from_parquet, self.parquets(name))


class StoredTable(models.Model):
    """A table, or one piece of a long one."""

    output = models.ForeignKey(Output, models.CASCADE, related_name="tables")
    name = models.CharField(max_length=100)
    piece = models.PositiveIntegerField(default=0)
    parquet = models.BinaryField()

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["output", "name", "piece"], name="one_row_for_a_piece")
        ]

    def __str__(self) -> str:
        return self.name


def parquets_of(tables: models.QuerySet[StoredTable]) -> Iterator[bytes]:
    """One at a time, and as bytes on the wire: Django would ask for twice as many hexadecimal digits."""
    for number in list(tables.values_list("pk", flat=True)):
        connection.ensure_connection()
        with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
            cursor.execute("SELECT parquet FROM runs_storedtable WHERE id = %s", [number], binary=True)
            if not (row := cursor.fetchone()):
                raise StoredTable.DoesNotExist
        yield row[0]
