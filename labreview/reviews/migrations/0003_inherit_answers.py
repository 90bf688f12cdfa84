from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = (("reviews", "0002_search_indexes"),)

    operations = (
        migrations.AddField(model_name="answer", name="inherited", field=models.BooleanField(default=False)),
        migrations.AddField(model_name="acceptance", name="by_signature", field=models.BooleanField(default=False)),
        migrations.AlterField(
            model_name="signoff",
            name="step",
            field=models.CharField(
                choices=[
                    ("submitted", "Submitted"),
                    ("withdrawn", "Withdrawn"),
                    ("returned", "Returned"),
                    ("approved", "Approved"),
                    ("amended", "Amendment opened"),
                    ("cancelled", "Amendment cancelled"),
                ],
                max_length=10,
            ),
        ),
    )
