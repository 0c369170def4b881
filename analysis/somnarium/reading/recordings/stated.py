"""What a recording's own files say of its channels, beyond their labels."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel, ConfigDict, Field

from somnarium.reading.recordings.channels import unique_names
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.montage import Montage, Position


class Stated(BaseModel):
    """Channels go by the file's own names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kinds: dict[str, Kind] = Field(default_factory=dict)
    positions: dict[str, Position] = Field(default_factory=dict)
    bad: tuple[str, ...] = ()
    inverted: tuple[str, ...] = ()

    def updated_by(self, later: "Stated") -> "Stated":
        return Stated(
            kinds=self.kinds | later.kinds,
            positions=self.positions | later.positions,
            bad=tuple(dict.fromkeys(self.bad + later.bad)),
            inverted=tuple(dict.fromkeys(self.inverted + later.inverted)),
        )

    def about(self, labels: Sequence[str]) -> "Stated":
        """Of these channels alone. A side file may spell their names in other letter case."""
        own = {name.casefold(): name for name in unique_names(labels)}

        def known(names: Sequence[str] | Mapping[str, object]) -> dict[str, str]:
            return {name: own[name.casefold()] for name in names if name.casefold() in own}

        return Stated(
            kinds={label: self.kinds[name] for name, label in known(self.kinds).items()},
            positions={label: self.positions[name] for name, label in known(self.positions).items()},
            bad=tuple(known(self.bad).values()),
            inverted=tuple(known(self.inverted).values()),
        )

    def under(self, montage: Montage) -> Montage:
        """The montage, with these kinds and positions wherever it has none of its own."""
        return montage.model_copy(
            update={"kinds": self.kinds | montage.kinds, "positions": self.positions | montage.positions}
        )
