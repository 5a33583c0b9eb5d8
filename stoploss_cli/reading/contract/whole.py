"""The keys of a file that make its contract: `subject_premium`, `payout`, `layers` and `quote`."""

from dataclasses import replace

from stoploss_cli.contract.long_tail import Payout
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Contract
from stoploss_cli.errors import Faults
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.contract.business import has_key, lines_of_business, premium_of_parts
from stoploss_cli.reading.contract.layers import LayersReader
from stoploss_cli.reading.contract.long_tail import check_payouts, read_payout
from stoploss_cli.reading.contract.quote import read_quote
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import contract_keys

# It stands in for a payout with a fault, so that the faults of the layers can be found too.
_SOME_PAYOUT = Payout((1.0,))


def has_surplus(node: Node) -> bool:
    """Then the claims of a profile must be kept apart by their sums insured. `node` is the whole file."""
    return has_key(node.mapping().get("layers"), ["surplus"])


def read_contract(
    node: Node, bare: Portfolio, whole_terms: Payment | None, context: Context, faults: Faults
) -> Contract:
    """`bare` has the claims alone, and `whole_terms` are those per claim that stand beside `parts`."""
    entries, has_faults = node.mapping(), bool(faults.messages)
    # After a fault the claims may be stand-ins, which have neither the names nor the premiums of the parts.
    if has_faults:
        bare = replace(bare, claims=replace(bare.claims, groups=()))
    lines = lines_of_business(Node.of({}) if has_faults else node, bare, context)
    context.premium = context.premium or premium_of_parts(node, lines)
    if has_faults and entries.keys() & {"parts", "profile", "annual"}:
        context.premium = context.premium or 1.0
    contract = replace(bare.contract, subject_premium=context.premium)
    if "payout" in entries:
        contract = replace(contract, payout=faults.attempt(read_payout, entries["payout"], context) or _SOME_PAYOUT)
    if "layers" in entries and not (has_faults and has_key(entries["layers"], (*contract_keys.ACCOUNT, "lasers"))):
        portfolio = replace(bare, contract=contract)
        layers = faults.attempt(lambda: LayersReader(entries["layers"], portfolio, lines, whole_terms, context).read())
        contract = replace(contract, layers=layers or ())
    if "quote" in entries:
        scale = Scale(bare.claims.moments.mean, bare.claims.moments.sd, context, context.premium)
        contract = replace(contract, quote=faults.attempt(read_quote, entries["quote"], scale))
    if not faults.messages:
        faults.attempt(check_payouts, node, contract, context)
    return contract
