from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("runs", "0002_results_are_records"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="stored_scope",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="runinput",
            name="change",
            field=models.CharField(
                blank=True, choices=[("", "None"), ("design", "Design"), ("night", "Night")], max_length=10
            ),
        ),
        migrations.AddField(
            model_name="runinput",
            name="fingerprint",
            field=models.CharField(blank=True, max_length=64),
        ),
    ]
