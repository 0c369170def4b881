from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("archive", "0002_site_libraries"),
    ]

    operations = [
        migrations.AddField(
            model_name="recording",
            name="columns",
            field=models.JSONField(default=dict, editable=False),
        ),
    ]
