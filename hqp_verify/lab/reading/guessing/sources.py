"""What the file of results says by itself, before any design stands beside it."""

from dataclasses import dataclass

from hqp_verify.files.tables import TableInFile
from hqp_verify.lab.reading.guessing.evidence import FAIR, total
from hqp_verify.lab.reading.guessing.results_tables import ResultsTable, results_tables
from hqp_verify.lab.reading.names import KnownNames, joined


@dataclass(frozen=True)
class ResultsFile:
    """The ways to read a table of results, the likeliest first, or else a VCF's names of pools."""

    tables: list[ResultsTable]
    names: list[str]

    @property
    def known(self) -> KnownNames:
        """The names that it is likely to give to pools."""
        likely = [t for t in self.tables if total(t.doubts) <= total(self.tables[0].doubts) + FAIR]
        called = [name for table in likely if table.names for name in table.called]
        return KnownNames(
            {*self.names, *(form for name in called for form in (name[-1], joined(name)))}
        )


def source_of(table: TableInFile, pool_column: str | None) -> ResultsFile:
    if table.pools:
        return ResultsFile([], table.pools)
    found = results_tables(table.path, table.open(), pool_column)
    return ResultsFile(sorted(found, key=lambda results: total(results.doubts)), [])
