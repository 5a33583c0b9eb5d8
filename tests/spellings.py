"""The ways in which people write an amount, for round-trip tests."""

from hypothesis import strategies as st

cents = st.integers(-(10**11), 10**11)
styles = st.tuples(
    st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("'", "."), ("’", ".")]
    ),
    st.sampled_from(["{}", "${}", "CHF {}", "{} €", "£ {}", " {} "]),
    st.sampled_from(["-{}", "({})", "{}-"]),
)


def spell(amount, style):
    (thousands, decimal), currency, negative = style
    digits = f"{abs(amount) // 100:,}".replace(",", thousands) + f"{decimal}{abs(amount) % 100:02}"
    return negative.format(currency.format(digits)) if amount < 0 else currency.format(digits)
