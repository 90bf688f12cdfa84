from django.db import migrations


class Migration(migrations.Migration):
    dependencies = (("reviews", "0004_move_to_batches"),)

    operations = (migrations.DeleteModel(name="Decision"),)
