"""Find and blank what identifies a person in an EDF header. The values themselves go nowhere."""

import re

from somnarium.reading.recordings.header import PATIENT_FIELD, RECORDING_FIELD

_UNKNOWN = re.compile(rb"[X0,_?.-]*|No_Name|anonymous|unknown", re.IGNORECASE)
_STANDARD_PATIENT = re.compile(rb"(\S+) +([MFX]) +(X|\d\d-\w{3}-\d{4}) +(\S+) *(.*)", re.DOTALL)
_STANDARD_RECORDING = re.compile(rb"(Startdate +\S+) +(\S+) +(\S+) +(\S+).*", re.DOTALL)


def identifying_fields(header: bytes) -> list[str]:
    """Which kinds of identifying text the first 256 bytes of a file hold."""
    patient, recording = (header[field].strip(b" \0") for field in (PATIENT_FIELD, RECORDING_FIELD))
    if match := _STANDARD_PATIENT.fullmatch(patient):
        values = {
            "a name": match[4],
            "a birth date": match[3],
            "a patient code": match[1],
            "a remark": match[5],
        }
    else:
        values = {"free text about the patient": patient}
    if match := _STANDARD_RECORDING.fullmatch(recording):
        values["an investigation number"] = match[2]
    else:
        values["free text about the recording"] = recording.removeprefix(b"Startdate")
    return [kind for kind, value in values.items() if not all(map(_UNKNOWN.fullmatch, value.split()))]


def blanked(header: bytes) -> bytes:
    """The header with the sex, start date and equipment kept, and the rest of those two fields as `X`."""
    if not identifying_fields(header):
        return header
    patient = _STANDARD_PATIENT.fullmatch(header[PATIENT_FIELD].strip(b" \0"))
    recording = _STANDARD_RECORDING.fullmatch(header[RECORDING_FIELD].strip(b" \0"))
    clean = bytearray(header)
    clean[PATIENT_FIELD] = (b"X %s X X" % (patient[2] if patient else b"X")).ljust(80)
    clean[RECORDING_FIELD] = (b"%s X X %s" % (recording[1], recording[4]) if recording else b"").ljust(80)
    return bytes(clean)
