from django.urls import reverse

from tests.synthetic import noise

SITES = ["Fp1", "Fp2", "F7", "F3", "F4", "F8", "T3", "C3", "C4", "T4", "O1", "O2", "A1", "A2"]


def montages(client, recording):
    page = client.get(reverse("viewer", args=[recording.pk]))
    return {own["name"]: own for own in page.context["setup"]["montages"]}


def test_the_usual_montages_are_derived_from_a_common_reference(lab):
    labels = [*(f"EEG {site}-REF" for site in SITES), "EOG left", "EOG right", "EMG chin"]
    night = lab.add(lab.edf(signals={name: noise(60, seed=seed) for seed, name in enumerate(labels)}))
    shown = {
        name: [trace["label"] for trace in lab.screen(night, span=30, channel=own["channels"])["traces"]]
        for name, own in montages(lab.client, night).items()
    }
    assert shown["AASM"][2:] == ["F4-M1", "C4-M1", "O2-M1", "EMG chin"]
    assert shown["Bipolar"] == ["Fp1-F7", "F7-T7", "Fp2-F8", "F8-T8", "Fp1-F3", "F3-C3", "Fp2-F4", "F4-C4"]
    assert (shown["Average"][0], len(shown["Average"])) == ("Fp1-avg", 12)


def test_each_kind_has_its_own_filters(lab):
    night = lab.add(lab.edf(signals={"C3": noise(60), "EMG chin": noise(60, seed=1)}))
    traces = lab.screen(night, channel=["C3", "EMG chin"], low=0.3, low_EMG=5, high_EMG=15)["traces"]
    assert [tuple(own["filters"].values()) for own in traces] == [(0.3, None, None), (5, 15, None)]


def test_a_saved_montage_is_its_users_on_every_night_of_the_study(lab, night, signed_in_as):
    other = lab.add(lab.edf("s2.edf", seed=5))
    lab.send_json("viewer-montage", night, name="<Mine>", channels=["EEG C4-A1"], settings={"gain": "50"})
    assert montages(lab.client, other)["<Mine>"]["settings"] == {"gain": "50"}
    assert "<Mine>" not in montages(signed_in_as("VIEWER"), other)
    lab.send_json("viewer-montage", other, name="<Mine>")
    assert "<Mine>" not in montages(lab.client, night)
