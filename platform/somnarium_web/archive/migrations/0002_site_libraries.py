from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("archive", "0001_initial")]

    operations = [migrations.AddField("site", "libraries", models.JSONField(default=dict))]
