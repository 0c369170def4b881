from django.apps.registry import Apps
from django.db import migrations, models


def mark_studies_with_files(apps: Apps, _: object) -> None:
    studies = apps.get_model("archive", "Study")._base_manager
    for name in ("Scoring", "EventList"):
        from_files = apps.get_model("archive", name)._base_manager.exclude(sha256="")
        studies.filter(pk__in=from_files.values("recording__study")).update(has_old_readings=True)


class Migration(migrations.Migration):
    dependencies = [("archive", "0005_waiting_and_second_factor")]

    operations = [
        migrations.AddField("study", "vocabulary", models.JSONField(default=dict, editable=False)),
        migrations.AddField("study", "has_old_readings", models.BooleanField(default=False, editable=False)),
        migrations.RunPython(mark_studies_with_files, migrations.RunPython.noop),
    ]
