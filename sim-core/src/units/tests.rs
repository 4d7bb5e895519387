use proptest::prelude::*;

use super::*;
use crate::testing::seeded_cases;

fn base<Q: Quantity>(text: &str) -> f64 {
    Q::parse(text).unwrap().to_base()
}

fn refusal<Q: Quantity>(text: &str) -> String {
    Q::parse(text).unwrap_err()
}

#[test]
fn bits_differ_from_bytes() {
    for text in
        ["10 Mbps", "10 Mbit/s", "10Mb/s", "1.25 MB/s", "1.25 MBps", "1e7 bps", "10_000 kbps"]
    {
        assert_eq!(base::<Rate>(text), 1e7, "{text}");
    }
    assert_eq!(base::<Bytes>("60 Mbit"), 7.5e6);
    assert_eq!(base::<Bytes>("60 MB"), 6e7);
    assert_eq!(Bytes::new(1_250_000) / Rate::from_bps(1e7), Span::from_secs(1));
}

#[test]
fn k_differs_from_ki() {
    assert_eq!(base::<Bytes>("256 kB"), 256_000.0);
    assert_eq!(base::<Bytes>("256 KiB"), 262_144.0);
    assert_eq!(base::<Rate>("1 Kibit/s"), 1024.0);
}

#[test]
fn times_are_exact() {
    let nanos = |text| Span::parse(text).unwrap().as_nanos();
    assert_eq!(nanos("2h"), 7_200_000_000_000);
    assert_eq!(["1.5 \u{b5}s", "1.5\u{a0}\u{3bc}s", "1.5US"].map(nanos), [1_500; 3]);
    assert_eq!(nanos("43854000.000000001 s"), 43_854_000_000_000_001);
    assert_eq!(nanos("0.6 ns"), 1);
    assert_eq!(nanos("0e999 s"), 0);
}

#[test]
fn other_dimensions_convert_to_si() {
    assert_eq!(base::<Energy>("2 Wh"), 7200.0);
    assert_eq!(base::<Power>("530 mW"), 0.53);
    assert_eq!(base::<Charge>("1500 mAh"), 5400.0);
    assert_eq!(base::<Frequency>("3/min"), 0.05);
    assert_eq!(base::<Distance>("1.5 km"), 1500.0);
    assert_eq!(base::<Speed>("36 km/h"), 10.0);
    assert_eq!(base::<Speed>("3m/s"), 3.0);
    assert_eq!(base::<Probability>("5 %"), 0.05);
    assert_eq!(Rate::parse("unlimited"), Ok(Rate::UNLIMITED));
}

#[test]
fn refusals_name_the_cause() {
    assert!(refusal::<Span>("10").contains("needs a unit"));
    assert!(refusal::<Span>("10 MB").contains("is a size, but a time is needed"));
    assert!(refusal::<Span>("-1 s").contains("cannot be negative"));
    assert!(refusal::<Span>("NaN s").contains("is not a time"));
    assert!(refusal::<Span>("600 y").contains("584 years"));
    assert!(refusal::<Bytes>("10 mb").contains("bits or bytes"));
    assert!(refusal::<Bytes>("10 Mb").contains("bits or bytes"));
    assert!(refusal::<Bytes>("4 bit").contains("not a whole number"));
    assert!(refusal::<Rate>("10 mb/s").contains("bits or bytes"));
    assert!(refusal::<Rate>("10 MB/S").contains("bits or bytes"));
    assert!(refusal::<Rate>("10 MBPS").contains("bits or bytes"));
    assert!(refusal::<Charge>("1500 MAH").contains("milli or mega"));
    assert!(refusal::<Power>("500 MW").contains("milli or mega"));
    assert!(refusal::<Rate>("1 000 kbps").contains("space in its number"));
    assert!(refusal::<Rate>("1,5 Mbps").contains("comma"));
    assert!(refusal::<Power>("1e400 W").contains("too large"));
    assert!(refusal::<Probability>("5").contains("from 0 to 1"));
}

proptest! {
    #![proptest_config(seeded_cases!(512))]

    #[test]
    fn a_printed_number_reads_back(value in 0.0..1e12_f64, nanos in 0..u64::MAX) {
        prop_assert_eq!(base::<Power>(&format!("{value} W")), value);
        prop_assert_eq!(Span::parse(&Span::from_nanos(nanos).to_string()), Ok(Span::from_nanos(nanos)));
    }

    #[test]
    fn whatever_is_accepted_is_a_finite_amount(
        text in "[-+]?[0-9._]{0,30}([eE][-+]?[0-9]{0,6})? ?(µ|m|Ti|é)?(s|B|W|bit/ns|/)?"
    ) {
        let values = [
            Span::parse(&text).map(Span::to_base),
            Bytes::parse(&text).map(Bytes::to_base),
            Rate::parse(&text).map(Rate::to_base),
            Power::parse(&text).map(Power::to_base),
        ];
        for value in values.into_iter().flatten() {
            prop_assert!(value.is_finite() && value >= 0.0);
        }
    }
}
