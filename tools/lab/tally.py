"""Prints how many cases of a JUnit report passed and how many did not. A skip is a failure."""

import sys
from xml.etree import ElementTree


def main(report: str) -> None:
    cases = list(ElementTree.parse(report).iter("testcase"))
    failed = sum(any(child.tag in ("failure", "error", "skipped") for child in case)
                 or case.get("status") == "notrun" for case in cases)
    print(len(cases) - failed, failed)


if __name__ == "__main__":
    main(sys.argv[1])
