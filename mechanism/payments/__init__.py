"""What agents pay: a file for each payment, and the table of those that `Mechanism` takes."""

from mechanism.payments.base import Payment
from mechanism.payments.clarke import Clarke
from mechanism.payments.critical import Critical
from mechanism.payments.myerson import Myerson
from mechanism.payments.none import NoPayment

PAYMENTS: dict[str, Payment] = {
    payment.name: payment for payment in (Myerson(), Clarke(), Critical(), NoPayment())
}
