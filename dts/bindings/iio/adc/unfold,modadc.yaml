# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/iio/adc/unfold,modadc.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Unfold modulo ADC

maintainers:
  - The Unfold developers <maintainers@users.noreply.unfold.example>

description:
  An ADC on SPI with up to four channels that folds its input into a range of
  plus and minus lambda instead of clipping it. It has a FIFO, a sample counter
  and, optionally, a count of the folds of each sample.

$ref: /schemas/spi/spi-peripheral-props.yaml#

properties:
  compatible:
    const: unfold,modadc

  reg:
    maxItems: 1

  spi-max-frequency:
    maximum: 50000000

  interrupts:
    description: The IRQ pin, which is low while the FIFO needs to be read.
    maxItems: 1

  vdd-supply: true

  assigned-resolution-bits:
    description: The converter's resolution. The default is the chip's highest.
    minimum: 8
    maximum: 16

  '#address-cells':
    const: 1

  '#size-cells':
    const: 0

  '#io-channel-cells':
    description: The cell counts the channel nodes from 0, in the order of reg.
    const: 1

patternProperties:
  '^channel@[0-3]$':
    description: An input that is wired up. The others are not used.
    type: object
    additionalProperties: false

    properties:
      reg:
        minimum: 0
        maximum: 3

      unfold,lambda-microvolt:
        description:
          The folding threshold, which is half the fold step. It must lie
          between the chip's LAMBDA_MIN and LAMBDA_MAX registers.
        minimum: 1
        maximum: 2147483647

      unfold,measured-lambda-microvolt:
        description:
          Half the step that the channel really makes when its threshold is set
          to unfold,lambda-microvolt, and within 50% of that, which is the
          default.
        minimum: 1

      unfold,shares-input-with:
        $ref: /schemas/types.yaml#/definitions/uint32
        description:
          The reg of another channel that is wired to the same signal, and has
          another threshold. Either channel of the pair may name the other. A
          channel is in at most one pair.
        maximum: 3

    required:
      - reg
      - unfold,lambda-microvolt

required:
  - compatible
  - reg
  - interrupts
  - '#address-cells'
  - '#size-cells'

anyOf:
  - required: [channel@0]
  - required: [channel@1]
  - required: [channel@2]
  - required: [channel@3]

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/interrupt-controller/irq.h>

    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        adc@0 {
            compatible = "unfold,modadc";
            reg = <0>;
            spi-max-frequency = <20000000>;
            interrupt-parent = <&gpio>;
            interrupts = <25 IRQ_TYPE_LEVEL_LOW>;
            assigned-resolution-bits = <12>;
            #address-cells = <1>;
            #size-cells = <0>;

            channel@0 {
                reg = <0>;
                unfold,lambda-microvolt = <250000>;
            };

            channel@1 {
                reg = <1>;
                unfold,lambda-microvolt = <246094>;
                unfold,shares-input-with = <0>;
            };

            channel@2 {
                reg = <2>;
                unfold,lambda-microvolt = <1000000>;
                unfold,measured-lambda-microvolt = <989400>;
            };
        };
    };
...
