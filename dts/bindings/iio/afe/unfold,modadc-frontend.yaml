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
      It is 0 for a channel that does not fold, which must be the second of a
      pair in unfold,shared-inputs.
    minItems: 1
    maxItems: 16
    items:
      minimum: 0
      maximum: 2147483647

  unfold,bias-microvolt:
    description:
      For each of io-channels, the level at the ADC's input when the circuit's
      input is 0 V.
    minItems: 1
    maxItems: 16

  unfold,shared-inputs:
    $ref: /schemas/types.yaml#/definitions/uint32-matrix
    description:
      Pairs of positions in io-channels, the lower first, whose circuits are
      wired to the same signal and have different thresholds. A channel is in
      at most one pair.
    minItems: 1
    maxItems: 8
    items:
      items:
        - maximum: 14
        - minimum: 1
          maximum: 15

  label: true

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
        unfold,bias-microvolt = <1650000>, <1650000>;
        unfold,shared-inputs = <0 1>;
    };
...
