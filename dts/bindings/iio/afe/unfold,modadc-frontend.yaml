# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/iio/afe/unfold,modadc-frontend.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Folding front end

maintainers:
  - The Unfold developers <maintainers@users.noreply.unfold.example>

description:
  An analog circuit in front of an ordinary ADC. Whenever its output would leave
  a range of plus and minus lambda, it adds or subtracts twice lambda.

properties:
  compatible:
    const: unfold,modadc-frontend

  io-channels:
    description: The voltage channels of one ADC that measure the outputs.
    minItems: 1
    maxItems: 16

  unfold,lambda-microvolt:
    description:
      For each of io-channels, half the fold step as seen at the ADC's input.
    minItems: 1
    maxItems: 16
    items:
      minimum: 1
      maximum: 2147483647

required:
  - compatible
  - io-channels
  - unfold,lambda-microvolt

additionalProperties: false

examples:
  - |
    folding-frontend {
        compatible = "unfold,modadc-frontend";
        io-channels = <&adc 0>, <&adc 1>;
        unfold,lambda-microvolt = <395750>, <401200>;
    };
...
