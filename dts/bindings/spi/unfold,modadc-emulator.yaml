# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/unfold,modadc-emulator.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Unfold modulo ADC emulator

maintainers:
  - The Unfold developers <maintainers@users.noreply.unfold.example>

description:
  A software SPI controller for tests. Chip select 0 is a modulo ADC, whose IRQ
  pin is interrupt 0 of this node and is level-sensitive and active low. Chip
  select 1 is an AD7476 with a reference of 3.3 V, behind a folding circuit with
  a lambda of 1 V.

properties:
  compatible:
    const: unfold,modadc-emulator

  interrupt-controller: true

  '#interrupt-cells':
    const: 2

  '#address-cells':
    const: 0

  spi:
    $ref: /schemas/spi/spi-controller.yaml#
    unevaluatedProperties: false

required:
  - compatible
  - interrupt-controller
  - '#interrupt-cells'
  - spi

additionalProperties: false

examples:
  - |
    #include <dt-bindings/interrupt-controller/irq.h>

    emulator: emulator {
        compatible = "unfold,modadc-emulator";
        interrupt-controller;
        #interrupt-cells = <2>;
        #address-cells = <0>;

        spi {
            #address-cells = <1>;
            #size-cells = <0>;

            adc@0 {
                compatible = "unfold,modadc";
                reg = <0>;
                interrupt-parent = <&emulator>;
                interrupts = <0 IRQ_TYPE_LEVEL_LOW>;
                #address-cells = <1>;
                #size-cells = <0>;

                channel@0 {
                    reg = <0>;
                    unfold,lambda-microvolt = <250000>;
                };
            };
        };
    };
...
