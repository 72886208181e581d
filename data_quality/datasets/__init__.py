"""Every dataset that Salmo takes. Adding one is adding a contract to one of these modules."""

from ..contracts import Contract
from . import angling, sonar, surveys

DATASETS: dict[str, Contract] = {
    contract.name: contract
    for contract in (*surveys.CONTRACTS, *angling.CONTRACTS, *sonar.CONTRACTS)
}
