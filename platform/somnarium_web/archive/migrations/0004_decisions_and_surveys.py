from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("archive", "0003_night_columns"),
    ]

    operations = [
        migrations.AddField(
            model_name="mark",
            name="channels",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="recording",
            name="set_aside",
            field=models.CharField(blank=True, editable=False, max_length=200),
        ),
        migrations.AddField(
            model_name="recording",
            name="stored_decisions",
            field=models.JSONField(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="study",
            name="acknowledged",
            field=models.JSONField(default=list, editable=False),
        ),
        migrations.CreateModel(
            name="StoredSurvey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(max_length=64)),
                ("epoch_s", models.FloatField()),
                ("format", models.PositiveSmallIntegerField()),
                ("data", models.BinaryField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("sha256", "epoch_s"), name="one_survey_of_a_file")
                ],
            },
        ),
    ]
