"""A recording's channels, and how a name that a user gives leads to them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.recordings.labels import AVERAGE, Kind, is_other_sensor, recognise, recognise_together
from somnarium.reading.recordings.montage import Derivation, Montage


@dataclass(frozen=True, kw_only=True)
class Channel:
    """`label` and `unit` are as the file has them. `name` is unique, and follows the study's montage."""

    label: str
    name: str
    rate_hz: float
    unit: str
    kind: Kind
    site: str | None
    reference: str | None


# A weighted sum of stored channels: one of them with weight 1, or a derivation.
Recipe = dict[Channel, float]


def unique_names(labels: Sequence[str]) -> list[str]:
    """
    >>> unique_names(["T8-P8", "Cz", "T8-P8", ""])
    ['T8-P8', 'Cz', 'T8-P8 #2', 'unnamed']
    """
    names: list[str] = []
    for label in (label or "unnamed" for label in labels):
        name, copy = label, 1
        while name in names or (copy > 1 and name in labels):
            copy += 1
            name = f"{label} #{copy}"
        names.append(name)
    return names


def named_channels(stored: Sequence[tuple[str, float, str]], montage: Montage) -> tuple[Channel, ...]:
    """Channels from the (label, rate, unit) of each stored signal."""
    own_names = unique_names([label for label, _, _ in stored])
    names = unique_names([montage.names.get(name, name) for name in own_names])
    channels = []
    by_label = recognise_together([label for label, _, _ in stored])
    for (label, rate_hz, unit), own_name, name, meaning in zip(
        stored, own_names, names, by_label, strict=True
    ):
        given = montage.names.get(own_name, label)
        if given != label and recognise(given).kind != "other":
            meaning = recognise(given)
        channels.append(
            Channel(
                label=label,
                name=name,
                rate_hz=rate_hz,
                unit=unit,
                kind=meaning.kind,
                site=meaning.site,
                reference=meaning.reference,
            )
        )
    return tuple(
        _as_stated(own, montage.kinds.get(name)) for own, name in zip(channels, own_names, strict=True)
    )


def _as_stated(channel: Channel, kind: Kind | None) -> Channel:
    """Many programs write EEG or MISC where nobody said otherwise, so those yield to a telling label."""
    if kind == "EEG" and (channel.kind != "other" or is_other_sensor(channel.label)):
        return channel
    if kind is None or (kind == "other" and channel.kind != "EEG"):
        return channel
    return replace(channel, kind=kind)


def channels_meant(name: str, channels: Sequence[Channel]) -> list[Channel] | None:
    """Those that an event on `name` lies on, which may be none. None where the name tells nothing.

    An event that was marked in another montage lies on every channel of its electrodes.
    """
    wanted = recognise(name)
    if same := [c for c in channels if folded(name) in (folded(c.name), folded(c.label))]:
        return same
    if wanted.site is None:
        if wanted.kind == "other" and not is_other_sensor(name):
            return None
        return [c for c in channels if c.kind == wanted.kind != "other"]
    if wanted.reference and (
        same := [c for c in channels if (c.site, c.reference) == (wanted.site, wanted.reference)]
    ):
        return same
    sites = {wanted.site, wanted.reference} - {None}
    on_electrodes = [c for c in channels if c.site in sites or (c.reference == wanted.site)]
    return on_electrodes or [c for c in channels if c.kind == wanted.kind and c.site is None]


class ChannelFinder:
    def __init__(self, channels: Sequence[Channel], derivations: Mapping[str, Derivation]) -> None:
        self._channels, self._derivations = channels, derivations
        # These take no part in an average reference.
        self.bad: set[Channel] = set()

    def recipes(self, names: Sequence[str]) -> list[Recipe]:
        """A label that the file holds twice, asked for twice, gives both of its channels in turn."""
        seen: Counter[str] = Counter()
        recipes = []
        for name in names:
            copies = [channel for channel in self._channels if channel.label == name]
            recipes.append({copies[seen[name]]: 1.0} if 0 < seen[name] < len(copies) else self.recipe(name))
            seen[name] += 1
        return recipes

    def recipe(self, name: str) -> Recipe:
        if derivation := self._derivations.get(name):
            references = [self.required(reference) for reference in derivation.references]
            return self._difference(self.required(derivation.channel), references)
        if channel := self._stored(name):
            return {channel: 1.0}
        return self._rereferenced(name) or {self.required(name): 1.0}

    def required(self, name: str) -> Channel:
        if channel := self._stored(name):
            return channel
        there = listed([*(channel.name for channel in self._channels), *self._derivations], most=100)
        raise InputError(f"There is no channel {quoted(name)}. The channels are {there}.")

    def _stored(self, name: str) -> Channel | None:
        """By name, then label, then in any letter case, then by electrode sites."""
        channels, wanted = self._channels, recognise(name)
        if exact := [c for c in channels if c.name == name] or [c for c in channels if c.label == name]:
            return exact[0]
        at_site = [c for c in channels if wanted.site and c.site == wanted.site]
        matches = (
            [c for c in channels if folded(c.name) == folded(name)]
            or [c for c in at_site if c.reference == wanted.reference]
            or ([] if wanted.reference else at_site)
        )
        if len({channel.label for channel in matches}) > 1:
            raise InputError(
                f"{quoted(name)} could mean {listed(c.name for c in matches)}. Name one of them in full."
            )
        return matches[0] if matches else None

    def _rereferenced(self, name: str) -> Recipe | None:
        """C4-M1 from C4-Cz and M1-Cz, or C4-AVG: the shared reference cancels."""
        wanted = recognise(name)
        for channel in self._channels:
            if channel.kind == "EEG" and not channel.site and name == f"{channel.name}-{AVERAGE}":
                return self._difference(channel, [])
        if not wanted.reference:
            return None
        for channel in (c for c in self._channels if c.site == wanted.site):
            if wanted.reference == AVERAGE:
                return self._difference(channel, [])
            for other in self._channels:
                if (other.site, other.reference) == (wanted.reference, channel.reference):
                    return self._difference(channel, [other])
        return None

    def _difference(self, channel: Channel, references: list[Channel]) -> Recipe:
        if not references:
            scalp = [c for c in self._channels if c.kind == "EEG" and c.site not in (None, "M1", "M2")]
            if channel.site is None and len(scalp) < 2:  # A numbered cap.
                scalp = [c for c in self._channels if c.kind == "EEG" and c.site is None]
            scalp = [c for c in scalp if c not in self.bad]
            references = [c for c in scalp if c.reference == channel.reference]
            if len(references) < 2 or (len(references) < len(scalp) and channel.reference):
                raise InputError(
                    f"An average reference for {channel.name} needs scalp channels that all share one "
                    "reference. Name the channels to average instead."
                )
        recipe = {channel: 1.0}
        for reference in references:
            recipe[reference] = recipe.get(reference, 0.0) - 1 / len(references)
        return recipe
