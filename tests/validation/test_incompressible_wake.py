"""A steady solve notices that the symmetric wake of a cylinder is unstable."""
import unittest

from example_programs import number_after, run


def steady(*flags):
    result = run("cylinder", "--steady", *flags)
    return result.stdout + result.stderr


class Wake(unittest.TestCase):
    def expect_growth(self, output, rate):
        self.assertIn("unstable", output)
        self.assertAlmostEqual(number_after("growth rate", output), rate, delta=0.01)

    def test_the_default_look_finds_the_growth_at_reynolds_100(self):
        for flags in ((), ("--solid",)):
            with self.subTest(flags):
                self.expect_growth(steady(*flags), 0.123)

    def test_the_thorough_look_finds_it_at_60_and_none_at_40(self):
        for flags in ((), ("--solid",)):
            with self.subTest(flags):
                self.expect_growth(steady(*flags, "--reynolds", "60", "stability=warn"), 0.046)
                self.assertNotIn("unstable", steady(*flags, "--reynolds", "40", "stability=warn"))
