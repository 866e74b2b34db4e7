# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/unfold,modadc-emulator.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Unfold modulo ADC emulator

maintainers:
  - The Unfold developers <maintainers@users.noreply.unfold.example>

description:
  Software SPI and I2C controllers for tests. Chip select 0 is a modulo ADC,
  whose IRQ pin is interrupt 0 of this node and is level-sensitive and active
  low. Chip selects 1 to 3 are an AD7476, an MCP3008 and an MCP3208, and I2C
  address 0x48 is an ADS1115. These four run on 3.3 V, behind folding circuits
  with a lambda of 1 V and a bias of 1.65 V.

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

  i2c:
    $ref: /schemas/i2c/i2c-controller.yaml#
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
