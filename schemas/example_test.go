package schemas_test

import (
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// A producer writes a report as Avro, and a consumer reads it back.
func ExampleEncode() {
	record, err := schemas.Encode(&schemas.Incident{
		ID: "INC-1", Fabric: "paper", Status: schemas.Open,
		Failure: fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"C0", "B1"}}, DropRate: 0.05},
	})
	if err != nil {
		log.Fatal(err)
	}
	var report schemas.Incident
	if err := schemas.Decode(record, &report); err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.ID, report.Link, report.DropRate)
	// Output: INC-1 [C0 B1] 5%
}

// An actuator reads an action, whether it is JSON or Avro.
func ExampleDecode() {
	record := []byte(`{"id": "paper-7", "mode": "execute",
		"steps": [{"action": "disable_link", "link": ["C0", "B1"], "undo": "enable_link"}]}`)
	var action schemas.Action
	if err := schemas.Decode(record, &action); err != nil {
		log.Fatal(err)
	}
	for _, step := range action.Steps {
		fmt.Println(action.Mode, step.Action, step.Link)
	}
	// Output: execute disable_link [C0 B1]
}
