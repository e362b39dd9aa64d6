from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "studies"
    verbose_name = "Rate studies"

    def ready(self) -> None:
        from studies.issued import count_issued_bills
        from tariffs.versions import issued_bill_counters

        issued_bill_counters.append(count_issued_bills)
